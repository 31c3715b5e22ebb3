import { linear } from "./linear.ts";
import { mast, wilcoxon } from "./one-against-rest.ts";
import { pairwiseT, pairwiseWilcoxon } from "./pairwise.ts";
import { pseudobulk } from "./pseudobulk.ts";
import type { MarkerTest } from "./test.ts";

/** The choices of `markers --test`. */
export const TESTS = {
  wilcoxon,
  mast,
  t: pairwiseT,
  "pairwise-wilcoxon": pairwiseWilcoxon,
  linear,
  pseudobulk,
} satisfies Record<string, MarkerTest>;
