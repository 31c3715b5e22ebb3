// Runs unchanged in Node, Deno and a browser, on the built package.
import { getEngine } from "../../dist/engine/engine.js";
import { analyze, configure, findNeighbors, read, simulate, toH5ad } from "../../dist/index.js";
import { fingerprint } from "../support/fingerprint.js";

const outcome = (promise) =>
  promise.then(
    () => "finished",
    (error) => error.code,
  );

/** Starts a long call, and does something to it once it is under way. */
function interrupt(action) {
  const controller = new AbortController();
  let pending = action;
  function onProgress({ fraction }) {
    if (fraction === 0) return;
    pending?.(controller);
    pending = undefined;
  }
  return outcome(simulate({ cells: 100_000, signal: controller.signal, onProgress }));
}

export async function probe(threads) {
  configure({ threads });
  const { pool } = await getEngine();
  const mishaps = { abort: await interrupt((controller) => controller.abort()) };
  if (pool.workers.length > 0) {
    mishaps.kill = await interrupt(() => pool.workers[0].thread.terminate());
    // A start without a module throws outside any task.
    mishaps.crash = await interrupt(() => pool.workers[1].thread.post({ type: "start" }));
  }

  const counts = await read(await toH5ad(await simulate({ cells: 1100, genes: 1000, types: 5, seed: 3 })));
  const analysis = await analyze(counts, { variableGenes: 400, regressOut: ["percentMito"], epochs: 100 });
  const approximate = await findNeighbors(analysis.data, { dims: 30, exact: false });
  return {
    hashes: await fingerprint(analysis, approximate),
    workers: pool.workers.filter(Boolean).length,
    mishaps,
  };
}
