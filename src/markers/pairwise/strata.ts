// The cells of each group in each block, and which groups can be compared at all.
import type { Control } from "../../data/control.ts";
import type { Factor } from "../../data/factor.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import type { TestSettings } from "./options.ts";

/** A stratum is block × nGroups + group. */
export interface Strata {
  nGroups: number;
  nBlocks: number;
  /** For each cell. */
  codes: Int32Array;
  sizes: Int32Array;
}

export function stratify(labels: Factor, blocks: Factor | undefined): Strata {
  const [nGroups, nBlocks] = [labels.levels.length, blocks?.levels.length ?? 1];
  const codes = blocks ? labels.codes.map((group, cell) => blocks.codes[cell] * nGroups + group) : labels.codes;
  const sizes = new Int32Array(nGroups * nBlocks);
  for (const code of codes) sizes[code]++;
  return { nGroups, nBlocks, codes, sizes };
}

function canCompare({ nGroups, sizes }: Strata, a: number, b: number, test: TestSettings["test"]): boolean {
  for (let first = 0; first < sizes.length; first += nGroups) {
    const [nA, nB] = [sizes[first + a], sizes[first + b]];
    if (test === "t" ? Math.min(nA, nB) >= 2 : nA * nB >= 2) return true;
  }
  return false;
}

export function warnOfUntested(control: Control, strata: Strata, { levels }: Factor, test: TestSettings["test"]): void {
  const untested = levels.map((_, a) => levels.flatMap((_, b) => (a === b || canCompare(strata, a, b, test) ? [] : b)));
  const isAlone = (group: number) => untested[group].length === levels.length - 1;
  const alone = levels.filter((_, group) => isAlone(group));
  const pairs = untested.flatMap((others, a) =>
    others.filter((b) => a < b && !isAlone(a) && !isAlone(b)).map((b) => `${levels[a]} and ${levels[b]}`),
  );
  const need = `${describe(test)} tests need two cells in ${test === "t" ? "each group" : "one of the groups"}${strata.nBlocks > 1 ? ", and both groups in one block" : ""}`;
  if (alone.length > 0) {
    control.warn(
      `${plural(alone.length, "group")} cannot be compared with any other (${listSome(alone)}): ${need}. ` +
        'Those rows have the status "too few cells". Merge or leave out such groups.',
    );
  }
  if (pairs.length > 0) {
    control.warn(
      `${plural(pairs.length, "pair")} of groups cannot be compared (${listSome(pairs, 4)}): ${need}. ` +
        "Their p-values combine the remaining comparisons.",
    );
  }
}
