// The flags of `spatial-genes` that only some methods take.
import { Option } from "commander";
import { integer, number, optional } from "../../data/options.ts";
import { BINARIZATIONS } from "../../spatial/genes/boost/binarization.ts";
import { NORMALIZATIONS } from "../../spatial/genes/boost/normalization.ts";
import type { BoostIsingOptions } from "../../spatial/genes/ising/ising.ts";
import { listFlag, numberFlag } from "../flags.ts";

export interface MethodFlags
  extends Pick<BoostIsingOptions, "iterations" | "normalization" | "binarization" | "sampler"> {
  neighbors?: number;
  radius?: number;
  ranks?: boolean;
  covariates?: string[];
  permutations?: number;
}

const count = optional(integer({ min: 1 }));

export const methodFlags = () => [
  numberFlag("--neighbors <n>", "link each spot with its nearest (default: the grid's first ring, or six)", count),
  numberFlag("--radius <x>", "link the spots within this distance", optional(number({ above: 0 }))),
  new Option("--no-ranks", "use the values and not their ranks"),
  numberFlag("--iterations <n>", "of each gene's chain, with its burn-in (default: 10,000 and 500)", count),
  new Option("--normalization <name>", "of the counts (default: TSS)").choices([...NORMALIZATIONS, "none"]),
  new Option("--binarization <name>", "the split into low and high (default: rank)").choices(BINARIZATIONS),
  new Option("--sampler <name>", "BOOST's own chain, or the stated model's").choices(["original", "corrected"]),
  listFlag("--covariates <names>", "cell columns or genes whose effect is not to count as spatial"),
  numberFlag("--permutations <n>", "draws from the null", count),
];
