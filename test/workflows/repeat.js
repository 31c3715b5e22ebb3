// Repeats the workflow, and prints the memory in use after each time. It needs node --expose-gc.
import { setTimeout } from "node:timers/promises";
import { getEngine } from "../../dist/engine/engine.js";
import { analyze, configure, read, simulate, toH5ad } from "../../dist/index.js";

configure({ threads: 2 });
const file = await toH5ad(await simulate({ cells: 500, genes: 1500, types: 3 }));
const { workspace } = await getEngine();
const repeats = [];
for (let repeat = 0; repeat < 20; repeat++) {
  await toH5ad((await analyze(await read(file), { variableGenes: 200, components: 10, epochs: 30, starts: 1 })).data);
  // Buffers are freed a turn after the collection that finds them.
  globalThis.gc();
  await setTimeout(5);
  globalThis.gc();
  const { rss, heapUsed, external } = process.memoryUsage();
  repeats.push({
    rss,
    objects: heapUsed + external,
    workspace: workspace.memory.buffer.byteLength,
    top: workspace.top,
  });
}
console.log(JSON.stringify(repeats));
