import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { Dataset } from "../../dist/bundle/index.js";

/**
 * Adds a line to the file `trace` for each run. An item in `held` waits until the file `gate` exists, and one in
 * `failing` or `dying` throws or is killed on its first run.
 */
export async function traced(item, { shared: { trace, gate, held = [], failing = [], dying = [] }, log }) {
  const isFirst = !existsSync(trace) || !readFileSync(trace, "utf8").split("\n").includes(String(item));
  appendFileSync(trace, `${item}\n`);
  if (isFirst && failing.includes(item)) throw new RangeError(`${item} is out of range`);
  if (isFirst && dying.includes(item)) {
    log.info("about to use too much memory");
    console.error("last words");
    await setTimeout(50);
    process.kill(process.pid, "SIGKILL");
  }
  while (held.includes(item) && !existsSync(gate)) await setTimeout(20);
  return item * 10;
}

export const isDataset = (item) => item instanceof Dataset;
