import { indicesWhere, range } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatCount, plural } from "../data/format.ts";
import { findGenes } from "../data/lookup.ts";
import { integer, number, optional, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireEmbedding } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { logTail } from "../engine/numerics/distributions.ts";
import { drawByName } from "../engine/numerics/draw-by-name.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { stream } from "../engine/random.ts";
import type { Scope } from "../engine/scope.ts";
import { MAX_GRAM_GENES } from "./gram.ts";
import { nullLoadings } from "./null-loadings.ts";
import type { PcaModel } from "./pca.ts";
import { pcaInput } from "./pca-input.ts";

export interface JackStrawOptions extends ControlOptions {
  /** How many components to test. Default 20, or all if there are fewer. */
  dims?: number;
  /** How often genes are permuted and the components found again. Default 100. */
  permutations?: number;
  /** The share of the genes that a replicate permutes, and at least three. Default 0.01. */
  share?: number;
  /** A component is scored by its number of genes with a p-value up to this. Default 1e-5. */
  maxPval?: number;
  /** Default 0. */
  seed?: number;
  /** Default "pca". */
  embedding?: string;
}

export interface JackStraw {
  /** A row for each component, counted from 1. */
  components: Table<{ component: number; significantGenes: number; pval: number }>;
  /** `gene`, `geneId`, and the gene's p-value on each component as `pc1`, `pc2` and so on. NaN for a constant gene. */
  genes: Table;
}

const STEP = "jackStraw";
const MIN_PERMUTED = 3;

const rules = {
  dims: optional(integer({ min: 1 })),
  permutations: integer({ min: 1, max: 100_000 }).or(100),
  share: number({ above: 0, max: 0.5 }).or(0.01),
  maxPval: number({ min: 0, max: 0.5 }).or(1e-5),
  seed: integer().or(0),
  embedding: text().or(Key.pca),
} satisfies Rules<JackStrawOptions>;

function requirePcaModel(data: Dataset, name: string): PcaModel {
  const { model } = requireEmbedding(STEP, data, name);
  const made = data.history.findLast(({ step, options }) => step === "pca" && options.key === name);
  if (model?.method !== "pca" || made?.nCells !== data.nCells) {
    throw new CytosolError(
      "MISSING_STEP",
      `${STEP} repeats the PCA, but ${describe(name)} was not made by pca from these ${plural(data.nCells, "cell")}. Call pca first.`,
    );
  }
  const { length } = (model as PcaModel).genes;
  if (length > MAX_GRAM_GENES) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes a PCA of at most ${plural(MAX_GRAM_GENES, "gene")}, not ${formatCount(length)}. Run pca on the variable genes.`,
    );
  }
  return model as PcaModel;
}

/** The share of one component's null loadings that lie above each gene's. */
function empiricalP({ loadings, deviations }: PcaModel, nulls: Float64Array, dims: number, dim: number): Float64Array {
  const sorted = Float64Array.from({ length: nulls.length / dims }, (_, at) => nulls[at * dims + dim]).sort();
  const sizes = deviations.map((_, gene) => Math.abs(loadings.values[gene * loadings.shape[1] + dim]));
  const p = new Float64Array(sizes.length);
  let below = 0;
  for (const gene of range(0, sizes.length).sort((a, b) => sizes[a] - sizes[b])) {
    while (below < sorted.length && sorted[below] <= sizes[gene]) below++;
    p[gene] = deviations[gene] > 0 ? (sorted.length - below) / sorted.length : Number.NaN;
  }
  return p;
}

/** The two-proportion test, with Yates's correction, of each count of genes against the count expected. */
async function scoreComponents(scope: Scope, counts: Float64Array, nGenes: number, maxPval: number) {
  const expected = Math.floor(nGenes * maxPval);
  const statistics = counts.map((count) => {
    const [mean, gap] = [(count + expected) / 2, Math.max(0, Math.abs(count - expected) / 2 - 0.5)];
    return count > 0 ? 2 * gap * gap * (1 / mean + 1 / (nGenes - mean)) : 0;
  });
  const logP = await logTail(scope, { family: "chiSquare", df: 1 }, scope.put(statistics), "upper");
  return scope.take(await mapF64(scope, "exp", logP));
}

/**
 * Tests which genes load on each principal component, and so which components hold more than noise (Chung and Storey
 * 2015). Each replicate permutes a few genes over the cells and finds the components again; those genes' loadings are
 * the null distribution.
 */
export async function jackStraw(data: Dataset, options: JackStrawOptions = {}): Promise<JackStraw> {
  const { control, permutations, share, maxPval, seed, ...settings } = resolveOptions(STEP, options, rules);
  const model = requirePcaModel(data, settings.embedding);
  const available = model.loadings.shape[1];
  const dims = settings.dims ?? Math.min(20, available);
  if (dims > available)
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP}: dims is ${dims}, but there are only ${plural(available, "component")}.`,
    );
  const input = pcaInput(STEP, data, { ...model, layer: model.layer ?? Key.normalized });
  const genes = findGenes(data.genes, model.genes);
  const varying = indicesWhere(genes.length, (gene) => model.deviations[gene] > 0);
  const size = Math.max(MIN_PERMUTED, Math.floor(share * varying.length));
  if (varying.length < 2 * size)
    throw new CytosolError("BAD_DATA", `${STEP} needs ${2 * size} genes that vary, but the PCA has ${varying.length}.`);

  return compute(control, async (scope) => {
    const { scaled } = await control.part(0, 0.05, () => input.scale(scope, genes));
    const ids = Array.from(varying, (gene) => model.genes[gene]);
    const picks = new Int32Array(permutations * size);
    for (let replicate = 0; replicate < permutations; replicate++) {
      const drawn = drawByName(scope, stream(seed, `${STEP} genes ${replicate}`), ids, size);
      picks.set(
        drawn.map((at) => varying[at]),
        replicate * size,
      );
      await scope.pause();
    }
    const plan = { size, dims, stream: stream(seed, STEP) };
    const nulls = await control.part(0.05, 0.99, () => nullLoadings(scope, scaled, picks, plan));
    const p = Array.from({ length: dims }, (_, dim) => empiricalP(model, nulls, dims, dim));
    const significantGenes = Float64Array.from(p, (values) => values.filter((value) => value <= maxPval).length);
    const pval = await control.part(0.99, 1, () => scoreComponents(scope, significantGenes, varying.length, maxPval));
    const tested = data.genes.pick(genes);
    return {
      components: new Table({ component: range(1, dims + 1), significantGenes, pval }),
      genes: new Table({ gene: tested.strings("symbol"), geneId: tested.strings("id") }).with(
        p.map((values, dim) => [`pc${dim + 1}`, values] as const),
      ),
    };
  });
}
