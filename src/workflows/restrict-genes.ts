import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { listSome, plural } from "../data/format.ts";
import type { Settings } from "./settings.ts";

/** Keeps the genes whose id or symbol is listed, also those that share a symbol. Names that match none get a warning. */
export function restrictGenes(data: Dataset, { genes, control }: Pick<Settings, "genes" | "control">): Dataset {
  if (!genes) return data;
  const wanted = new Set(genes);
  const kept = data.filterGenes(({ id, symbol }) => wanted.has(id) || wanted.has(symbol));
  if (kept.nGenes === 0) {
    throw new CytosolError(
      "NOT_FOUND",
      `None of the listed genes (${listSome(genes, 3)}) is in the data, which has ${listSome(data.genes.strings("symbol"), 3)}. Check the species and the letter case.`,
    );
  }
  const found = new Set([...kept.genes.strings("id"), ...kept.genes.strings("symbol")]);
  const missing = [...wanted].filter((name) => !found.has(name));
  if (missing.length > 0) {
    control.warn(
      `Left out ${plural(missing.length, "listed gene")}, as not in the data or dropped by QC: ${listSome(missing)}.`,
    );
  }
  return kept;
}
