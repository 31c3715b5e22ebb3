// 10x formats have genes, antibodies and other features in one list, and hold only counts.
import type { Dataset } from "../../data/dataset.ts";
import type { Assay } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Matrix } from "../../data/matrix.ts";
import { GENE_EXPRESSION } from "../features.ts";
import type { Held } from "./left-out.ts";

export interface Features {
  matrices: Matrix[];
  /** A column of every feature. It is "" where a type lacks it. */
  column(name: string): string[];
  types: string[];
  held: Held;
}

export function listFeatures({ counts, genes, assays }: Dataset): Features {
  const others = Object.entries(assays).filter(
    ([type, { matrix }]) => matrix.kind === "counts" && type !== GENE_EXPRESSION,
  );
  const parts: [string, Assay][] = counts ? [[GENE_EXPRESSION, { matrix: counts, genes }], ...others] : others;
  if (parts.length === 0) {
    throw new CytosolError(
      "WRONG_LAYER",
      "10x formats hold counts, and this Dataset has none. Write it as .h5ad, or a layer as .csv.",
    );
  }
  return {
    matrices: parts.map(([, { matrix }]) => matrix),
    column: (name) =>
      parts.flatMap(([, own]) => (own.genes.has(name) ? own.genes.strings(name) : Array(own.genes.length).fill(""))),
    types: parts.flatMap(([type, own]) => Array(own.genes.length).fill(type)),
    held: { matrices: parts.map(([, { matrix }]) => matrix), genes: ["id", "symbol"] },
  };
}
