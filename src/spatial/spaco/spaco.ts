// Spatial component analysis (Köhler et al.).
import { indicesWhere, range } from "../../data/arrays.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, listSome, plural } from "../../data/format.ts";
import { findGenes } from "../../data/lookup.ts";
import {
  either,
  flag,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";
import { fitSpaco } from "./fit.ts";
import { SPACO, type SpacoModel } from "./model.ts";
import { defaultLayer, hasValues, pickGenes, requireValues } from "./values.ts";

export interface SpacoOptions extends SpatialGraphOptions, ControlOptions {
  /** Ids or symbols, "all", or how many of the most variable. Default 1,000. The time grows with its cube. */
  genes?: readonly string[] | "all" | number;
  /** Keep the fewest principal components that hold more than this share of the variance. Default 0.95. */
  variance?: number;
  /** Keep this many principal components instead. */
  pcs?: number;
  /** How many spatial components. Default: found by shuffling the spots. */
  components?: number;
  /** The most shuffles, which come in eights. Default 1,000; far fewer usually settle it. */
  permutations?: number;
  /** Fit on random patches of about this many spots in all, and project the rest. Default: all. */
  fitCells?: number;
  /** Whether the components are the uncorrelated patterns themselves. Default false, as in the original, where they lean towards the leading principal components. */
  whiten?: boolean;
  /** False projects the layer's values as they are, for a layer that is scaled already. Default true. */
  scale?: boolean;
  /** Default: "residuals" after `sctransform`, and otherwise "normalized". */
  layer?: string;
  /** Default 0. */
  seed?: number;
  /** The embedding's name. Default "spaco". */
  key?: string;
}

/** The larger of spots and genes may be any size, but the smaller gives a dense eigenproblem. */
const MAX_ORDER = 6000;

const rules = {
  ...spatialGraphRules,
  genes: either(either(listOf(text()), oneOf("all")), integer({ min: 1 })).or(1000),
  variance: optional(number({ above: 0, max: 1 })),
  pcs: optional(integer({ min: 1 })),
  components: optional(integer({ min: 1 })),
  permutations: integer({ min: 8 }).or(1000),
  fitCells: optional(integer({ min: 10 })),
  whiten: flag().or(false),
  scale: flag().or(true),
  layer: optional(text()),
  seed: integer().or(0),
  key: text().or(SPACO),
} satisfies Rules<SpacoOptions>;

/** Those that an earlier step chose, if it did. */
async function mostVariable(control: Control, data: Dataset, count: number, layer: string): Promise<Int32Array> {
  if (!data.genes.has("variable")) {
    if (data.nGenes <= count) return range(0, data.nGenes);
    const source = data.counts ? {} : ({ method: "scran", layer } as const);
    return mostVariable(
      control,
      await findVariableGenes(data, { ...source, count, ...control.options, onProgress: undefined }),
      count,
      layer,
    );
  }
  const variable = data.genes.numbers("variable");
  const ranks = data.genes.has("variableRank") ? data.genes.numbers("variableRank") : variable;
  const chosen = indicesWhere(data.nGenes, (gene) => variable[gene]);
  return chosen
    .sort((a, b) => ranks[a] - ranks[b] || a - b)
    .slice(0, count)
    .sort();
}

function checkSize(nSpots: number, nGenes: number): void {
  if (nGenes === 0)
    throw new CytosolError("BAD_DATA", `${SPACO} has no genes to fit on. Name some with the option genes.`);
  if (Math.min(nSpots, nGenes) <= MAX_ORDER) return;
  throw new CytosolError(
    "BAD_DATA",
    `${SPACO} cannot fit ${plural(nGenes, "gene")} on ${plural(nSpots, "spot")}. Lower genes or fitCells to ${formatCount(MAX_ORDER)} or less.`,
  );
}

/**
 * The combinations of genes that are smoothest over a graph. Adds an embedding whose `model` is a `SpacoModel`: pass its
 * name to `findNeighbors` to cluster on it.
 */
export async function spaco(data: Dataset, options: SpacoOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(SPACO, options, rules);
  requireDataset(SPACO, data, 3);
  const { genes: asked, pcs, components, scale, graph: graphName, sample } = settings;
  if (pcs && settings.variance)
    throw new CytosolError("BAD_OPTION", `${SPACO} takes either pcs or variance, not both.`);
  const [layer, variance] = [settings.layer ?? defaultLayer(SPACO, data), settings.variance ?? 0.95];
  const values = requireValues(SPACO, data, layer);
  const graph = await control.part(0, 0.01, () => spatialGraph(control, data, settings));
  const listed =
    typeof asked === "number"
      ? await mostVariable(control, data, asked, layer)
      : asked === "all"
        ? range(0, data.nGenes)
        : Int32Array.from(new Set(findGenes(data.genes, asked)));
  const genes = listed.filter((gene) => hasValues(values, gene));
  checkSize(Math.min(data.nCells, settings.fitCells ?? Infinity), genes.length);

  const { projection, factors, ...fit } = await compute(control, (scope) =>
    control.part(0.01, 1, () => fitSpaco(scope, pickGenes(values, genes), graph, { ...settings, variance })),
  );

  const [ids, symbols] = ["id", "symbol"].map((column) => data.genes.pick(genes).strings(column));
  const idle = [
    ...data.genes.pick(listed.filter((gene) => !hasValues(values, gene))).strings("symbol"),
    ...symbols.filter((_, gene) => factors[gene] === 0),
  ];
  const [nPcs, dims] = fit.rotation.shape;
  if (idle.length > 0)
    control.warn(`Left out ${plural(idle.length, "gene")} as constant or too rare to model (${listSome(idle, 3)}).`);
  if (nPcs < Math.max(pcs ?? 0, components ?? 0))
    control.warn(
      `There are only ${plural(nPcs, "principal component")}, fewer than asked for. Choose more genes or more variance.`,
    );
  if (fit.smoothness[0] < (fit.threshold ?? 0))
    control.warn(
      "No component is smoother than with the spots shuffled. The first is kept, but may be noise: check the positions.",
    );

  const given = { ...(graphName && { graph: graphName }), ...(sample !== undefined && { sample }) };
  const model: SpacoModel = { method: SPACO, layer, scale, ...given, genes: [...ids], symbols: [...symbols], ...fit };
  return data
    .with({ embeddings: { ...data.embeddings, [settings.key]: new Embedding(projection, dims, model) } })
    .withStep(SPACO, { ...settings, layer, genes: genes.length, pcs: nPcs, components: dims });
}
