// CellVoteR's broad labels: the category whose passing markers rank best among a cluster's pairwise markers.
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { describe } from "../data/format.ts";
import { indexBy } from "../data/lookup.ts";
import type { MarkersInput } from "../data/marker-list.ts";
import {
  instanceOf,
  listOf,
  number,
  optional,
  type Resolved,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { median } from "../data/order-statistics.ts";
import { Key, requireDataset } from "../data/require.ts";
import { notFound } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { requireLabels } from "../markers/groups.ts";
import { type PairwiseTestOptions, testRules } from "../markers/pairwise/options.ts";
import { type PairwiseMarkersRow, pairwiseMarkers } from "../markers/pairwise/pairwise-markers.ts";
import {
  type GroupCallRow,
  keyRule,
  layerRule,
  spreadLabels,
  type TypeScoreRow,
  typeFactor,
  withAnnotation,
} from "./annotation.ts";
import { type Matched, matchMarkers } from "./match.ts";

export interface AnnotateBroadOptions extends ControlOptions {
  /** Default "cluster". */
  groupBy?: string;
  /** Default "normalized". */
  layer?: string;
  /** The cells' column for the labels. Default "cellType". */
  key?: string;
  /** As in `pairwiseMarkers`. Default "wilcoxon". */
  test?: PairwiseTestOptions["test"];
  /** Likewise. Default "up". */
  direction?: PairwiseTestOptions["direction"];
  /** Likewise. Default "any". */
  combine?: PairwiseTestOptions["combine"];
  /** The share of the other groups for "some", as in `pairwiseMarkers`. Default 0.25. */
  minProp?: number;
  /** The result of `pairwiseMarkers` for these groups, which spares the tests. */
  ranked?: Table<PairwiseMarkersRow>;
  /** A marker passes with an FDR up to this. Default 0.05. */
  maxPadj?: number;
  /** It also needs this AUC, or for t tests this difference of means. Default 0.6. */
  minEffect?: number;
  /** Categories in the order in which they win ties. Those left out follow in the list's order. */
  priority?: readonly string[];
  /** The label of a cluster in which no marker passes. Default "other". */
  unassigned?: string;
}

export const broadRules = {
  groupBy: text().or(Key.cluster),
  layer: layerRule,
  key: keyRule,
  test: testRules.test.or("wilcoxon"),
  direction: testRules.direction.or("up"),
  combine: testRules.combine,
  minProp: number({ min: 0, max: 1 }).or(0.25),
  ranked: optional(instanceOf<Table<PairwiseMarkersRow>>(Table)),
  maxPadj: number({ min: 0, max: 1 }).or(0.05),
  minEffect: number().or(0.6),
  priority: listOf(text()).or([]),
  unassigned: text().or("other"),
} satisfies Rules<AnnotateBroadOptions>;

type Settings = Omit<Resolved<typeof broadRules>, "ranked">;

const STEP = "annotateBroad";
const NO_SCORES = new Table<TypeScoreRow>({
  group: [],
  cellType: [],
  score: new Float64Array(),
  probability: new Float64Array(),
});

/** Each category's gene ids, by priority. */
function categoriesOf({ types, markers }: Matched, ids: string[], priority: readonly string[]) {
  const known = [...new Set(markers.strings("cellType"))];
  for (const name of priority) if (!known.includes(name)) throw notFound("category", name, known);
  const order = [...priority, ...known];
  return types
    .map(({ name, genes }) => ({ name, ids: genes.map((gene) => ids[gene]) }))
    .sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
}

/** For each group, the categories with a passing marker, by rising median rank. */
function rankCategories(
  tests: Table<PairwiseMarkersRow>,
  categories: ReturnType<typeof categoriesOf>,
  settings: Settings,
) {
  const [padj, effect, ids] = [tests.numbers("padj"), tests.numbers("effect"), tests.strings("geneId")];
  return [...indexBy(tests.strings("group"))].map(([group, rows]) => {
    const significant = rows.filter((row) => padj[row] <= settings.maxPadj);
    significant.sort((a, b) => padj[a] - padj[b] || effect[b] - effect[a]);
    const ranks = new Map(
      significant.flatMap((row, at) => (effect[row] >= settings.minEffect ? [[ids[row], at + 1] as const] : [])),
    );
    const passing = categories.flatMap(({ name, ids: own }) => {
      const places = own.flatMap((id) => ranks.get(id) ?? []).sort((a, b) => a - b);
      return places.length > 0
        ? { name, score: median(places), markers: places.map((rank) => tests.row(significant[rank - 1])) }
        : [];
    });
    return { group, passing: passing.sort((a, b) => a.score - b.score) };
  });
}

/**
 * Labels each cluster with one of a few broad categories. The score is a median rank, so lower is better. If all clusters
 * get the same label, the cells keep their clusters' names, with a warning.
 */
export async function annotateBroad(
  data: Dataset,
  markers: MarkersInput,
  options: AnnotateBroadOptions = {},
): Promise<Dataset> {
  const { control, ranked, ...settings } = resolveOptions(STEP, options, broadRules);
  const { groupBy, layer, key, test, direction, combine, minProp, unassigned } = settings;
  requireDataset(STEP, data);
  requireLabels(STEP, data, groupBy);
  const matched = matchMarkers(control, data.genes, markers, { mayMissAll: true });
  const categories = categoriesOf(matched, data.genes.strings("id"), settings.priority);
  const testing = { groupBy, layer, test, direction, combine, minProp, pairs: "none" } as const;
  const results = rankCategories(
    ranked ?? (await pairwiseMarkers(data, { ...control.options, ...testing })),
    categories,
    settings,
  );

  const clusters = data.cells.factor(groupBy);
  const [names, sizes] = [clusters.levels.map(String), clusters.sizes()];
  const rows = results.map(({ group, passing: [best, ...others] }): GroupCallRow => {
    if (!names.includes(group)) throw notFound(`cell whose ${groupBy} is`, group, names);
    return {
      group,
      cellType: best?.name ?? unassigned,
      nCells: sizes[names.indexOf(group)],
      best: best?.name ?? "",
      score: best?.score ?? Number.NaN,
      padj: best?.markers[0].padj ?? Number.NaN,
      auc: best?.markers[0].auc ?? Number.NaN,
      gene: best?.markers[0].gene ?? "",
      geneId: best?.markers[0].geneId ?? "",
      evidence: best?.markers.map(({ gene }) => gene).join(", ") ?? "",
      alternatives: others.map(({ name }) => name).join("; "),
      status: best ? "ok" : "weak evidence",
    };
  });
  const groups = Table.fromRows(rows);
  const passed = results.flatMap(({ group, passing }) =>
    passing.map(({ name, score }) => ({ group, cellType: name, score, probability: passing[0].score / score })),
  );
  const scores = passed.length > 0 ? Table.fromRows(passed) : NO_SCORES;
  const collapses = rows.length > 1 && rows.every(({ cellType }) => cellType === rows[0].cellType);
  if (collapses) {
    control.warn(
      `Every cluster is ${describe(rows[0].cellType)}, so the cells keep their clusters' names. To tell them apart, use finer markers.`,
    );
  }
  const labels = typeFactor(
    spreadLabels(clusters, collapses ? groups.with({ cellType: groups.column("group") }) : groups),
    unassigned,
  );
  const annotation = { method: "broad", groupBy, groups, scores, markers: matched.markers };
  return withAnnotation(control, data, key, labels, annotation).withStep(STEP, settings);
}
