// Moran's I. assembly/spatial/moran.ts has the formulas.
import { putUndirected } from "../../cluster/undirected.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Graph } from "../../data/graph.ts";
import type { Matrix } from "../../data/matrix.ts";
import { flag, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { sampleColumn, splitBySample } from "../../data/samples.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { sortScratchBytes } from "../../engine/numerics/sort.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";
import { asWeights } from "../graph/weights.ts";
import {
  defineSpatialTest,
  type GeneBatch,
  type GeneResults,
  type SpatialGeneOptions,
  type SpatialGeneRow,
  spatialGeneRules,
  testGenes,
} from "./frame.ts";

export interface MoransIOptions extends SpatialGeneOptions, SpatialGraphOptions {
  /** Default "normalized". */
  layer?: string;
  /** Whether to use each gene's ranks within a sample, which dropouts and outliers hardly disturb. Default true. */
  ranks?: boolean;
}

export interface MoransIRow extends SpatialGeneRow {
  /** The mean of I when the spots are shuffled. */
  expected: number;
  /** How many standard deviations I lies above that. */
  z: number;
}

const rules = {
  ...spatialGeneRules,
  ...spatialGraphRules,
  layer: text().or(Key.normalized),
  ranks: flag().or(true),
} satisfies Rules<MoransIOptions>;

interface Study {
  graph: Graph;
  /** Each sample's cells. */
  samples: Int32Array[];
  ranks: boolean;
}

/** The fields of `GraphSums` and `MoranSums` in the kernels. */
const GRAPH_SUMS = 8;
const GENE_SUMS = 5;

async function addSample(scope: Scope, matrix: Matrix, graph: Graph, ranks: boolean, sums: Span<Float64Array>) {
  const { nNodes } = graph;
  const { edges } = await putUndirected(scope, graph);
  const spots = { count: nNodes, chunkSize: 4096 };
  const [degrees, graphSums, dense] = [scope.f64(nNodes), scope.f64(GRAPH_SUMS), scope.perThread(Float64Array, nNodes)];
  await scope.control.part(0, 0.01, async () => {
    await scope.parallel("weightedDegrees", spots, { offsets: edges.offsets, weights: edges.weights, degrees });
    await scope.parallel("sumGraphShapes", spots, { ...edges, degrees, row: dense, out: scope.summed(graphSums) });
  });
  const order = scope.perThread(Int32Array, 2 * nNodes);
  const scratch = scope.perThread(Uint8Array, sortScratchBytes(nNodes));
  await forEachGeneBlock(scope, matrix, "sumMoran", { ...edges, ranks, graphSums, dense, order, scratch, sums });
}

function testBatch({ matrix, shared: { graph, samples, ranks }, control }: GeneBatch<Study>): Promise<GeneResults> {
  const { nGenes } = matrix;
  return compute(control, async (scope) => {
    const sums = scope.f64(GENE_SUMS * nGenes);
    await control.each(samples, (cells) =>
      scope.temporary(() =>
        samples.length === 1
          ? addSample(scope, matrix, graph, ranks, sums)
          : addSample(scope, matrix.selectCells(cells), graph.pick(cells), ranks, sums),
      ),
    );
    const [statistic, pval, expected, z] = Array.from({ length: 4 }, () => scope.f64(nGenes));
    await scope.parallel("finishMoran", { count: nGenes, chunkSize: 2048 }, { sums, statistic, pval, expected, z });
    return {
      statistic: scope.take(statistic),
      pval: scope.take(pval),
      status: Array.from(pval.view(), (value) => (Number.isNaN(value) ? "constant" : "ok")),
      expected: scope.take(expected),
      z: scope.take(z),
    };
  });
}

const test = /* @__PURE__ */ defineSpatialTest("moransI/1", testBatch);

/**
 * Moran's I of each gene over the spatial graph, with a one-sided p-value from its exact mean, variance and skewness
 * when the spots are shuffled. Several samples are each ranked and centred alone, and give one joint test.
 */
export async function moransI(data: Dataset, options: MoransIOptions = {}): Promise<Table<MoransIRow>> {
  const { control, layer, ranks, graph: name, sample, ...frame } = resolveOptions("moransI", options, rules);
  const matrix = requireLayer(control.step, data, layer);
  const graph = asWeights(await control.part(0, 0.02, () => spatialGraph(control, data, { graph: name, sample })));
  const samples = splitBySample(control.step, data, sampleColumn(data, sample)).map(({ cells }) => cells);
  const shared = { graph, samples, ranks };
  return control.part(0.02, 1, () => testGenes(test, data, { ...frame, control, matrix, shared, genesPerTask: 4096 }));
}
