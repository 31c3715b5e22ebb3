// The types' expression profiles, and their correction for the spatial platform.
import { addScaled, dot, scale } from "../../linalg/vector";
import { F64s } from "../../span";
import { Cells } from "../../sparse/cells";
import { MIN_RATE } from "./likelihood";
import { MIN_SHARE } from "./solver";
import { Step } from "./step";

const BULK_STEPS = 100;
const BULK_TOLERANCE: f64 = 1e-4;

/** Adds each cell's values, divided by its `divisors` entry, to the genes' `sums`. @kernel */
export function addGeneShares(cells: Cells, divisors: F64s, sums: F64s): void {
  while (cells.next()) {
    scale(cells.values, 1 / divisors[cells.index], cells.size);
    for (let k = 0; k < cells.size; k++) sums[cells.genes[k]] += cells.values[k];
  }
}

/**
 * The mixture of types that best explains the genes' totals over all spots, by least squares of the logs.
 * `profiles` is genes × types here, and `total` is the sum of the spots' totals.
 * @kernel
 */
export function rctdFitBulk(
  profiles: F64s,
  geneTotals: F64s,
  nGenes: i32,
  nTypes: i32,
  total: f64,
  memory: F64s,
  weights: F64s,
): void {
  const step = Step.at(memory, nTypes);
  step.start(nTypes);
  for (let round = 0, change = Infinity; round < BULK_STEPS && change > BULK_TOLERANCE; round++) {
    step.clearSums();
    for (let gene = 0; gene < nGenes; gene++) {
      const profile = profiles.from(gene * nTypes);
      const rate = Math.max(total * dot(profile, step.weights, nTypes), Math.max(MIN_RATE, MIN_SHARE * total));
      const excess = Math.log(rate / geneTotals[gene]);
      const ratio = total / rate;
      addScaled(step.gradient, -2 * excess * ratio, profile, nTypes);
      for (let i = 0; i < nTypes; i++)
        addScaled(step.hessian.from(i * nTypes), 2 * (1 - excess) * ratio * ratio * profile[i], profile, i + 1);
    }
    change = step.take();
  }
  weights.copyFrom(step.weights, nTypes);
}
