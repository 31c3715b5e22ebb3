import { Dataset, simulate } from "../../src/index.ts";
import { G2M_GENES, S_GENES } from "../../src/preprocess/cell-cycle-genes.ts";
import { toCells, toSparse } from "./matrices.js";
import { seeded } from "./numbers.js";

/**
 * Simulated tissue in which some genes that mark no type are named as the cell cycle's. Every third cell is `cycling`
 * and has more of those. Cells alternate between `samples`, of which the second is `thinning` times as deep.
 */
export async function cyclingStudy({ samples = ["a"], thinning = 1, ...options }) {
  const tissue = await simulate(options);
  const names = [...S_GENES, ...G2M_GENES].map(([name]) => name);
  const free = tissue.genes.where(({ markerOf, symbol }) => markerOf === null && !symbol.startsWith("MT-"));
  const cycle = free.slice(0, names.length);
  const symbol = tissue.genes.strings("symbol").slice();
  for (const [at, gene] of cycle.entries()) symbol[gene] = names[at];

  const random = seeded(3);
  const thin = (count) => Array.from({ length: count }, random).filter((draw) => draw < thinning).length;
  const cells = (await toCells(tissue.counts)).map((counts, cell) => {
    if (cell % 3 === 0) for (const gene of cycle) counts[gene] += random.below(4);
    return cell % samples.length === 1 ? counts.map(thin) : counts;
  });
  const columns = {
    cycling: cells.map((_, cell) => cell % 3 === 0),
    ...(samples.length > 1 && { sample: cells.map((_, cell) => samples[cell % samples.length]) }),
  };
  return new Dataset({
    counts: toSparse(cells),
    cells: tissue.cells.with(columns),
    genes: tissue.genes.with({ symbol }),
  });
}
