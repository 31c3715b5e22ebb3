// Runs unchanged in Node, Deno and a browser, on the built package.
import { simulate, toH5ad } from "../../dist/index.js";
import * as parallel from "../../dist/parallel.js";

export async function probe(kind) {
  const backend = kind === "threads" ? parallel.threads(2) : parallel.processes(2);
  const data = await simulate({ cells: 100, genes: 300, types: 2 });
  const shared = `probe ${crypto.randomUUID()}`;
  const work = async (item, { cytosol, parallel, random, shared }) => {
    const measured = await cytosol.qcMetrics(item instanceof Uint8Array ? await cytosol.read(item) : item);
    await parallel.withLock(shared, () => parallel.counter(shared).next());
    const nested = await parallel.parallelMap([1, 2], (value) => -value, { backend: parallel.threads(2) });
    return { cells: measured.cells.select("nCounts"), draws: [random.normal(), random.uniform()], nested };
  };
  const results = await parallel.parallelMap([data.selectCells([3, 1]), await toH5ad(data)], work, { backend, shared });
  const spin = async (item, { parallel, shared }) => {
    if (item > 0) throw new TypeError("thrown");
    await parallel.lock(shared);
    for (;;);
  };
  const failures = await parallel.parallelMapSettled([0, 1], spin, { backend, shared, timeout: 1000 });
  const counted = await parallel.withLock(shared, () => parallel.counter(shared).value());
  await parallel.counter(shared).reset();
  return {
    results: JSON.parse(JSON.stringify(results)),
    failures: failures.map(({ error }) => error.code ?? error.name),
    counted,
  };
}
