import { meanOf } from "../data/arrays.ts";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import { integer, number, type Rules, resolveOptions } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { markersFromTable } from "../io/markers/test-results.ts";
import { findMarkers } from "../markers/find-markers.ts";
import { requireLabels, selectGroups } from "../markers/groups.ts";
import { keyRule, layerRule } from "./annotation.ts";
import { eachGroup, type MarkerMoments, markerMoments } from "./group-sums.ts";
import { matchMarkers, narrow } from "./match.ts";

export interface VerifyAnnotationOptions extends ControlOptions {
  /** The column of labels, which need not be ours. Default "cellType". */
  key?: string;
  /** Default "normalized". It must hold logs. */
  layer?: string;
  /** Genes for each label. Default 5. */
  count?: number;
  /** A cell has a gene if its value is above this. Default 0.1. */
  minExpression?: number;
}

/** `source` is "data" for a label that the list lacks, whose genes come from `findMarkers`. */
export type VerificationRow = {
  /** The label. */
  cellType: string;
  gene: string;
  /** The share of its cells that have the gene × the log2 fold change. */
  score: number;
  /** Whether the gene comes from the list or from a test. */
  source: "list" | "data";
  geneId: string;
};

export const verifyRules = {
  key: keyRule,
  layer: layerRule,
  count: integer({ min: 1 }).or(5),
  minExpression: number({ min: 0 }).or(0.1),
} satisfies Rules<VerifyAnnotationOptions>;

const STEP = "verifyAnnotation";
const LEAST_MEAN = 1e-5;

/** Each gene's mean in a group, over the mean of the other groups' means. */
function foldChanges(moments: MarkerMoments[], group: number): Float64Array {
  const others = moments.filter((_, at) => at !== group);
  return moments[group].linear.map(
    (own, gene) => own / (meanOf(others.map(({ linear }) => linear[gene])) || LEAST_MEAN),
  );
}

/** The markers that best bear out each label: those with the highest share of its cells × log2 fold change. */
export async function verifyAnnotation(
  data: Dataset,
  markers: MarkersInput,
  options: VerifyAnnotationOptions = {},
): Promise<Table<VerificationRow>> {
  const { control, key, layer, count, minExpression } = resolveOptions(STEP, options, verifyRules);
  const { matrix, labels } = selectGroups(
    control,
    requireLayer(STEP, data, layer, "log"),
    requireLabels(STEP, data, key),
  );
  const names = labels.levels.map(String);
  const { genes, types } = narrow(matchMarkers(control, data.genes, markers).types);
  const scores = await compute(control, async (scope) => {
    const moments = await control.part(0, 0.5, () =>
      eachGroup(scope, matrix.selectGenes(genes), labels, (cells) => markerMoments(scope, cells, minExpression)),
    );
    const score = async ({ share }: MarkerMoments, group: number) => {
      const logs = scope.take(await mapF64(scope, "log", scope.put(foldChanges(moments, group))));
      return logs.map((log, gene) => share[gene] * log * Math.LOG2E || 0);
    };
    return control.part(0.5, 0.6, () => control.each(moments, score));
  });

  const listed = new Map(types.map((type) => [type.name, type.genes]));
  const [symbols, ids] = ["symbol", "id"].map((name) => data.genes.pick(genes).strings(name));
  const rows = await control.part(0.6, 1, () =>
    control.each(names, async (cellType, group): Promise<VerificationRow[]> => {
      const own = listed.get(cellType)?.toSorted((a, b) => scores[group][b] - scores[group][a]);
      if (own)
        return own.slice(0, count).map((gene) => ({
          cellType,
          gene: symbols[gene],
          score: scores[group][gene],
          source: "list",
          geneId: ids[gene],
        }));
      if (labels.sizes()[group] < 3) return [];
      const tests = await control.quietly(0, 1, (quiet) =>
        findMarkers(data, { ...quiet, groupBy: key, layer, group: labels.levels[group] }),
      );
      return Array.from(markersFromTable(tests, { count }), ({ gene, fss, geneId }) => ({
        cellType,
        gene,
        score: Number(fss) * Math.LN2,
        source: "data",
        geneId: String(geneId),
      }));
    }),
  );
  return Table.fromRows(rows.flat());
}
