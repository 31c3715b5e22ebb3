import { Control, type Progress } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { integer, optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { dense } from "../../engine/numerics/dense.ts";
import { logTail } from "../../engine/numerics/distributions.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { adjustPValues } from "../../engine/numerics/p-adjust.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { pickModels } from "../../preprocess/sctransform/model.ts";
import {
  chooseGenes,
  defineSpatialTest,
  type GeneBatch,
  type GeneResults,
  type SpatialGeneOptions,
  type SpatialGeneRow,
  spatialGeneRules,
  testGenes,
} from "../genes/frame.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";
import { putLinks } from "./algebra.ts";
import { matchGenes, requireSpaco, SPACO } from "./model.ts";
import { geneProducts, putPoints } from "./products.ts";
import { spaco } from "./spaco.ts";
import { prepareStudy, type Study } from "./study.ts";
import { hasValues, requireValues, type Values } from "./values.ts";

export interface TestSpacoOptions extends SpatialGeneOptions, SpatialGraphOptions {
  /** From `spaco` or `projectSpaco`. Default: "spaco" if there is one, and otherwise a fit with the defaults. */
  embedding?: string;
  /** Default: that of the components. */
  layer?: string;
  /** For a fit. Default 0. */
  seed?: number;
}

/** `statistic` is the original's score: the share of the gene that lies in the components. */
export interface SpacoRow extends SpatialGeneRow {
  /** The original's p-value. It ignores that the components were made from the genes, and can be far too small. */
  nominalPval: number;
  /** Holm's adjustment of that. */
  nominalPadj: number;
}

const STEP = "testSpaco";

const rules = {
  ...spatialGeneRules,
  ...spatialGraphRules,
  embedding: optional(text()),
  layer: optional(text()),
  seed: integer().or(0),
} satisfies Rules<TestSpacoOptions>;

/** Each gene's g'g, |U'g|², and sum of squared products with each group of the basis. */
interface Squares {
  total: Float64Array;
  captured: Float64Array;
  groups: Float64Array[];
}

/** With the spots shuffled the patterns point anywhere among the principal components, so a gene's share in them is beta. */
function logPFitted(scope: Scope, { captured, groups }: Squares, { ends, nPcs }: Study) {
  const count = ends[1] - ends[0];
  if (count === nPcs) return scope.f64(captured.length);
  const shares = captured.map((all, gene) => (all > 0 ? Math.min(1, groups[1][gene] / all) : 0));
  return logTail(scope, { family: "beta", a: count / 2, b: (nPcs - count) / 2 }, scope.put(shares), "upper");
}

/** Projected components know nothing of this graph, so a gene is regressed on its neighbours' components. */
function logPProjected(scope: Scope, { total, groups: [, around, own] }: Squares, { ends, basis }: Study) {
  const statistics = total.map((all, gene) => ((basis.length - 1) * around[gene]) / (all + own[gene]));
  return logTail(scope, { family: "chiSquare", df: ends[1] - ends[0] }, scope.put(statistics), "upper");
}

async function testValues(scope: Scope, values: Values, study: Study): Promise<GeneResults> {
  const { basis, ends, whitened: u, weights } = study;
  const { nGenes, nCells } = values.matrix;
  const whitened = u && dense(scope.putAs(Float32Array, u.values), u.length, u.dims);
  const { products, squares } = await geneProducts(
    scope,
    values,
    await putLinks(scope, study.graph),
    putPoints(scope, basis),
    whitened,
  );
  const byGene = (measure: (gene: number) => number) => new Float64Array(nGenes).map((_, gene) => measure(gene));
  const [total, linked, captured] = [0, 1, 2].map((field) => byGene((gene) => squares[3 * gene + field]));
  const groups = ends.map((end, group) =>
    byGene((gene) => {
      const start = ends[group - 1] ?? 0;
      const x = products.values.slice(gene * basis.dims + start);
      return scope.call("dot", { x, y: x, length: end - start });
    }),
  );
  // g'Lg is not positive for a gene that alternates perfectly between neighbours.
  const lengths = byGene((gene) => linked[gene] + total[gene] / nCells);
  const statistic = byGene((gene) =>
    lengths[gene] > (1e-9 * total[gene]) / nCells ? groups[0][gene] / lengths[gene] : 0,
  );

  return aside(scope, async () => {
    const out = scope.f64(nGenes);
    const tail = {
      weights: scope.put(weights),
      count: weights.length,
      sums: scope.perThread(Float64Array, weights.length),
    };
    await scope.parallel(
      "logChiSquareSumTail",
      { count: nGenes, chunkSize: 32 },
      { ...tail, x: scope.put(statistic), out },
    );
    const exp = async (logs: Span<Float64Array>) => scope.take(await mapF64(scope, "exp", logs));
    const pval = await exp(await (u ? logPFitted : logPProjected)(scope, { total, captured, groups }, study));
    const status = Array.from(total, (value) => (value > 0 ? "ok" : "constant"));
    return { statistic, pval, status, nominalPval: await exp(out) };
  });
}

interface Shared extends Study {
  /** With a model for every gene of the Dataset. */
  residuals?: Values["residuals"];
}

function testBatch({ matrix, indices, shared, control }: GeneBatch<Shared>): Promise<GeneResults> {
  const residuals = shared.residuals && { ...shared.residuals, genes: pickModels(shared.residuals.genes, indices) };
  return compute(control, (scope) => testValues(scope, { matrix, residuals }, shared));
}

const test = /* @__PURE__ */ defineSpatialTest("testSpaco/1", testBatch);

/** Tests how much of each gene lies in the spatial components. Any gene can be tested, not only those of the fit. */
export async function testSpaco(data: Dataset, options: TestSpacoOptions = {}): Promise<Table<SpacoRow>> {
  const { control, embedding: key, layer, seed, graph: name, sample, ...frame } = resolveOptions(STEP, options, rules);
  requireDataset(STEP, data, 3);
  chooseGenes(STEP, data, frame.genes);
  const stored = key !== undefined || SPACO in data.embeddings ? requireSpaco(STEP, data, key ?? SPACO) : undefined;
  const choice = { graph: name ?? stored?.model.graph, sample: sample ?? stored?.model.sample };
  const linking = stored ? control : new Control(STEP, { signal: options.signal, onWarning() {} });
  const graph = await control.part(0, 0.01, () => spatialGraph(linking, data, choice));
  const onProgress = ({ fraction }: Progress) => control.progress(0.01 + 0.7 * fraction);
  const { embedding, model } =
    stored ?? requireSpaco(STEP, await spaco(data, { ...control.options, ...choice, layer, seed, onProgress }), SPACO);

  const fitted = model.whitening && matchGenes(control, data, requireValues(STEP, data, model.layer), model);
  const study = await compute(control, (scope) => aside(scope, () => prepareStudy(scope, graph, embedding, fitted)));
  const values = requireValues(STEP, data, layer ?? model.layer);
  const table = await control.part(stored ? 0.01 : 0.71, 1, () =>
    testGenes<SpacoRow, Shared>(test, data, {
      ...frame,
      control,
      matrix: values.matrix,
      shared: { ...study, residuals: values.residuals },
      identity: { graph, fit: stored?.embedding ?? { seed }, fitted: fitted?.values, residuals: values.residuals },
      genesPerTask: 4096,
      skip: (gene) => (hasValues(values, gene) ? undefined : "unmodelled"),
    }),
  );
  const nominalPadj = await adjustPValues(table.numbers("nominalPval"), { method: "holm", signal: options.signal });
  return table.with<SpacoRow>({ nominalPadj });
}
