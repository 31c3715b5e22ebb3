// The two real sections, and what the benchmarks of SPACO and silhouetteRank do with them.
import { readFileSync } from "node:fs";
import { configure, joinPositions, normalize, read } from "cytosol";
import { sharedPath } from "../paths.js";
import { shufflePositions } from "./spatial-genes.js";

export const quiet = { onWarning() {} };

export const readCortex = async () =>
  normalize(await read(sharedPath("data/dlpfc-151673"), { ...quiet, images: "none" }), quiet);
export const readBulb = async () =>
  normalize(await joinPositions(await read(sharedPath("data/mob/mtx")), sharedPath("data/mob/positions.tsv")), quiet);

/** The first column of a reference table. */
export function referenceNames(path) {
  const lines = readFileSync(sharedPath("reference", path), "utf8").trimEnd().split("\n");
  return lines.slice(1).map((line) => line.split("\t")[0]);
}

/** The CPU seconds of `work` on one thread, as the originals were timed. */
export async function cpuTimed(work) {
  configure({ threads: 1 });
  const start = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(start);
  configure({ threads: 2 });
  return { result, seconds: (user + system) / 1e6 };
}

/** For each column, the mean and the greatest share of tested genes under 0.05, over shuffles of the positions. */
export async function shuffledRates(data, test, columns, shuffles) {
  const tables = [];
  for (let seed = 1; seed <= shuffles; seed++) tables.push(await test(shufflePositions(data, seed)));
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  return columns.map((column) => {
    const rates = tables.map((table) => {
      const tested = table.numbers(column).filter((p) => !Number.isNaN(p));
      return tested.filter((p) => p < 0.05).length / tested.length;
    });
    const mean = percent(rates.reduce((total, rate) => total + rate) / shuffles);
    return shuffles > 1 ? `${mean} (at most ${percent(Math.max(...rates))})` : mean;
  });
}
