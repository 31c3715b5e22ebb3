import { I32s } from "../span";
import { Genes } from "../sparse/genes";

enum Spread {
  Varies,
  AllZero,
  Constant,
}

function spreadOf(genes: Genes): Spread {
  if (genes.size === 0) return Spread.AllZero;
  if (genes.size < genes.nCells) return Spread.Varies;
  for (let k = 1; k < genes.size; k++) if (genes.values[k] !== genes.values[0]) return Spread.Varies;
  return Spread.Constant;
}

/** Whether each gene varies at all. @kernel */
export function screenGenes(genes: Genes, out: I32s): void {
  while (genes.next()) out[genes.index] = spreadOf(genes);
}
