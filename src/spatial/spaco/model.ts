import { gather, indicesWhere } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { indexBy } from "../../data/lookup.ts";
import { requireDataset } from "../../data/require.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import type { Scope } from "../../engine/scope.ts";
import { hasValues, pickGenes, type Values } from "./values.ts";

export const SPACO = "spaco";

type Shaped = { shape: number[]; values: Float64Array };

/** The `model` of an embedding from `spaco` or `projectSpaco`. */
export type SpacoModel = {
  method: "spaco";
  /** The options that the gene test and denoising follow. */
  layer: string;
  scale: boolean;
  graph?: string;
  sample?: string | false;
  /** The ids and symbols of the genes used. */
  genes: string[];
  symbols: string[];
  /** Genes × components. Each component's largest loading is positive. */
  loadings: Shaped;
  /** Of every possible component, smoothest first: about 1 + Moran's I. */
  smoothness: Float64Array;
  /** The mean of the greatest smoothness over so many `permutations` of the spots. Absent if `components` was given. */
  threshold?: number;
  permutations?: number;
  /** Genes × principal components, and those × components. Absent where the model was fitted on other data. */
  whitening?: Shaped;
  rotation?: Shaped;
};

export function requireSpaco(step: string, data: Dataset, key: string) {
  requireDataset(step, data);
  const embedding = data.embeddings[key];
  if (embedding?.model?.method === SPACO) return { embedding, model: embedding.model as SpacoModel };
  const problem = embedding
    ? `the embedding ${describe(key)} has no SPACO model`
    : `there is no embedding ${describe(key)}`;
  throw new CytosolError("MISSING_STEP", `${step} needs spatial components, but ${problem}: call spaco first.`);
}

/** The model's genes in this data, by id or else by symbol. One that is missing counts as its mean. */
export function matchGenes(control: Control, data: Dataset, all: Values, model: SpacoModel) {
  const [byId, bySymbol] = ["id", "symbol"].map((column) => indexBy(data.genes.strings(column)));
  const exact = model.genes.map((id) => byId.get(id)?.shift());
  const taken = new Set(exact);
  const found = Int32Array.from(exact, (gene, at) => {
    const match = gene ?? bySymbol.get(model.symbols[at])?.find((other) => !taken.has(other));
    taken.add(match);
    return match !== undefined && hasValues(all, match) ? match : -1;
  });
  const present = indicesWhere(found.length, (at) => found[at] >= 0);
  const missing = model.symbols.filter((_, at) => found[at] < 0);
  if (present.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: the data has none of the components' genes (${listSome(missing, 3)}). Check that both are of one species.`,
    );
  }
  if (missing.length > 0) {
    control.warn(
      `The data lacks ${formatCount(missing.length)} of the components' ${plural(found.length, "gene")} (${listSome(missing, 3)}), which count as their mean. If they are many, fit on the genes that both have.`,
    );
  }
  /** The rows of those that are present. */
  const putRows = (scope: Scope, { shape: [, width], values }: Shaped): Dense =>
    dense(scope.put(gather(values, present, width)), present.length, width);
  return { values: pickGenes(all, gather(found, present)), putRows };
}
