// 10x matrices have genes, antibodies and other features in one list.
import { indicesWhere } from "../data/arrays.ts";
import { Dataset } from "../data/dataset.ts";
import { type Assay, geneTable } from "../data/dataset-parts.ts";
import { listSome } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { notFound } from "../data/suggest.ts";
import type { Table } from "../data/table.ts";
import type { Loaded, Reading } from "./format.ts";

export const GENE_EXPRESSION = "Gene Expression";

export interface FeatureMatrix {
  matrix: Matrix;
  barcodes: string[];
  features: Table;
  /** Without them, every feature is a gene. */
  types?: readonly string[];
}

/** Genes become the counts, and each other type an assay. They all share the matrix's storage. */
export function splitFeatures(stored: FeatureMatrix, { genome, warn }: Reading): Omit<Loaded, "format"> {
  const { matrix, barcodes, features } = stored;
  const types = stored.types?.map((type) => (/^(gene\s+expression)?$/i.test(type) ? GENE_EXPRESSION : type));
  const genomes = genome !== undefined && features.has("genome") ? features.strings("genome") : undefined;
  if (genomes && !genomes.includes(genome as string)) {
    throw notFound("genome", genome as string, [...new Set(genomes)].filter(Boolean));
  }
  const typeOf = (feature: number) => types?.[feature] ?? GENE_EXPRESSION;
  const assayOf = (type: string): Assay => {
    const isWanted = (feature: number) => type !== GENE_EXPRESSION || !genomes || genomes[feature] === genome;
    const picks = indicesWhere(features.length, (feature) => typeOf(feature) === type && isWanted(feature));
    if (picks.length === features.length) return { matrix, genes: geneTable(features) };
    return { matrix: matrix.selectGenes(picks), genes: geneTable(features.pick(picks)) };
  };

  const others = [...new Set(types)].filter((type) => type !== GENE_EXPRESSION);
  const { matrix: counts, genes } = assayOf(GENE_EXPRESSION);
  const hasCounts = genes.length > 0 || others.length === 0;
  if (!hasCounts) {
    warn(`There are no ${GENE_EXPRESSION} features, so there are no counts. ${listSome(others)} is in data.assays.`);
  }
  const data = new Dataset({
    counts: hasCounts ? counts : undefined,
    cells: { barcode: barcodes },
    genes,
    assays: Object.fromEntries(others.map((type) => [type, assayOf(type)])),
  });
  return { data, main: matrix, counts: hasCounts ? GENE_EXPRESSION : null };
}
