// Which genes the slide and the reference share, and which of those tell the types apart.
import { range, sumOf } from "../../data/arrays.ts";
import { type Gene, geneTable } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, listSome, plural } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import type { Table } from "../../data/table.ts";
import { reconcileGenes } from "../../preprocess/merge-genes.ts";
import type { CellTypeProfiles } from "./reference.ts";

/** A gene's index on the slide, and its value in each type. */
export interface SharedGene {
  index: number;
  means: number[];
}

const MIN_GENE_COUNTS = 3;
/** Of the smaller gene set. */
const MIN_SHARED = 0.1;
const MIN_MARKERS = 10;
const PSEUDO_SHARE = 1e-9;

/** For each of the slide's genes, the reference's, or -1. Names that repeat pair off in their order. */
function pairGenes(genes: Table<Gene>, { ids, symbols }: CellTypeProfiles): Int32Array {
  const [ours, theirs] = reconcileGenes([genes, geneTable({ id: ids, symbol: symbols })]);
  const places = indexBy(theirs.strings("id"));
  return Int32Array.from(ours.strings("id"), (id) => places.get(id)?.shift() ?? -1);
}

/** The shared genes that are seen on the slide, in the reference's order, without the mouse's mitochondrial ones. */
export function shareGenes(genes: Table<Gene>, geneTotals: Float64Array, reference: CellTypeProfiles): SharedGene[] {
  const partners = pairGenes(genes, reference);
  const symbols = genes.strings("symbol");
  const paired = [...range(0, genes.length)].filter((gene) => partners[gene] >= 0);
  const isMitochondrial = (gene: number) => `${symbols[gene]} ${reference.symbols[partners[gene]]}`.includes("mt-");
  const usable = paired.filter((gene) => geneTotals[gene] >= MIN_GENE_COUNTS && !isMitochondrial(gene));
  if (paired.length === 0 || paired.length < MIN_SHARED * Math.min(genes.length, reference.ids.length)) {
    throw new CytosolError(
      "BAD_DATA",
      `deconvolve: the data and the reference share ${paired.length === 0 ? "no genes" : `only ${plural(paired.length, "gene")}`}. ` +
        `The data has ${formatCount(genes.length)}, such as ${listSome(symbols.slice(0, 3))}, and the reference ` +
        `${formatCount(reference.ids.length)}, such as ${listSome(reference.symbols.slice(0, 3))}. ` +
        "Check that they are of one species, and that both have symbols or both have ids.",
    );
  }
  return usable
    .sort((a, b) => partners[a] - partners[b])
    .map((index) => ({ index, means: reference.profiles.map((profile) => profile[partners[index]]) }));
}

/** The genes that stand out in some type, ordered by the first such type. `options` names the two limits. */
export function chooseMarkers(genes: SharedGene[], minShare: number, minRatio: number, options: string): SharedGene[] {
  const firstTypes = genes.map(({ means }) => {
    const sum = sumOf(means);
    const others = (mean: number) => (sum - mean) / (means.length - 1);
    return means.findIndex((mean) => mean > minShare && mean + PSEUDO_SHARE > minRatio * (others(mean) + PSEUDO_SHARE));
  });
  const chosen = [...genes.keys()].filter((at) => firstTypes[at] >= 0).sort((a, b) => firstTypes[a] - firstTypes[b]);
  if (chosen.length >= MIN_MARKERS) return chosen.map((at) => genes[at]);
  throw new CytosolError(
    "BAD_DATA",
    `deconvolve needs ${MIN_MARKERS} genes that tell the reference's types apart, but found ${chosen.length} among the ` +
      `${plural(genes.length, "shared gene")} seen in the data. Check the reference's labels, or lower ${options}.`,
  );
}
