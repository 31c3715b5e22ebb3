import type { Dataset } from "../../data/dataset.ts";
import { checkOptions, integer, listOf, optional } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { threadCount, withThreads } from "../../engine/engine.ts";
import { type EnhanceSpotsOptions, enhanceSpots } from "./enhance.ts";

export interface TimeEnhancementOptions extends EnhanceSpotsOptions {
  /** The thread counts to try. Default: 1, 2, 4 and so on, and the number that is in use. */
  threads?: readonly number[];
  /** Of each trial. Default 200. */
  iterations?: number;
}

export interface TimeEnhancementRow {
  /** The number of threads. */
  threads: number;
  /** The wall time of one iteration. */
  secondsPerIteration: number;
  /** Against the first row. */
  speedup: number;
}

const rules = { threads: optional(listOf(integer({ min: 1, max: 256 }))), iterations: integer({ min: 10 }).or(200) };

/** Times short runs of `enhanceSpots` on each number of threads, to choose one for `configure`. Run nothing else meanwhile. */
export async function timeEnhancement(
  data: Dataset,
  options: TimeEnhancementOptions = {},
): Promise<Table<TimeEnhancementRow>> {
  const { threads: given, iterations: length, ...rest } = options;
  const { threads, iterations } = checkOptions("timeEnhancement", { threads: given, iterations: length }, rules);
  const most = await threadCount();
  const counts = threads ?? [1, 2, 4, 8, 16].filter((count) => count < most).concat(most);
  const time = async (iterations: number) => {
    const start = performance.now();
    // So short a chain would only be warned of as unsettled.
    await enhanceSpots(data, { ...rest, iterations, burnIn: 0, onWarning() {} });
    return (performance.now() - start) / 1000;
  };
  const seconds: number[] = [];
  for (const count of counts) {
    await withThreads(count, async () => {
      // This starts the workers and warms the kernels.
      await time(Math.ceil(iterations / 5));
      seconds.push((await time(iterations)) / iterations);
    });
  }
  return Table.fromRows(
    counts.map((count, at) => ({
      threads: count,
      secondsPerIteration: seconds[at],
      speedup: seconds[0] / seconds[at],
    })),
  );
}
