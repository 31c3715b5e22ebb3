// Figures of how sure an annotation is.
import { annotationOf, CELL_TYPE, keyRule, requireGroupCalls } from "../../annotate/annotation.ts";
import type { Dataset } from "../../data/dataset.ts";
import { integer, type Rules, resolveOptions, text } from "../../data/options.ts";
import { compose } from "../draw/compose.ts";
import { type Crosstab, crosstab, crosstabWidth, type Pair, tileEdges } from "../draw/crosstab.ts";
import { colorBar, swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { rampColor } from "../palette.ts";
import { embeddingRules, type PlotEmbeddingOptions, plotEmbedding } from "./embedding.ts";

export interface PlotTypeScoresOptions extends FigureOptions {
  /** The column of labels. Default "cellType". */
  key?: string;
  /** The most types to show: each cluster's best, and then those that come nearest in any. Default 30. */
  count?: number;
}

const rules = {
  ...figureRules,
  key: keyRule,
  count: integer({ min: 1 }).or(30),
} satisfies Rules<PlotTypeScoresOptions>;

const MARK_COLOR = "#d55e00";

/** Types by clusters, coloured by `probability`. A dot marks each cluster's label, and a small one a best type that was corrected. */
export async function plotTypeScores(data: Dataset, options: PlotTypeScoresOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotTypeScores", options, rules);
  const { groupBy, groups, scores } = requireGroupCalls("plotTypeScores", data, settings.key);
  const [names, labels] = [groups.strings("group"), groups.strings("cellType")];
  const overruled = Array.from(
    groups,
    ({ status, best, cellType }) => status === "corrected" && best !== cellType && best,
  );
  const ranked = [...scores.sort("probability", { descending: true })];
  const values = new Map(ranked.map((row) => [`${row.group}\n${row.cellType}`, row.probability]));
  const peakOf = (type: string) => names.indexOf(ranked.find((row) => row.cellType === type)?.group ?? "");
  const shown = [...new Set([...groups.strings("best"), ...ranked.map((row) => row.cellType)])].filter(Boolean);
  const types = shown.slice(0, settings.count).sort((a, b) => peakOf(a) - peakOf(b));
  const table: Crosstab = {
    columns: { label: groupBy, names },
    rows: { names: types },
    marks: (Plot, pairs) => [
      Plot.rect(pairs, {
        ...tileEdges,
        fill: ({ column, row }: Pair) => rampColor("viridis", values.get(`${names[column]}\n${types[row]}`) ?? 0),
      }),
      Plot.dot(
        pairs.filter(({ column, row }) => labels[column] === types[row]),
        { x: "x", y: "y", r: 3, fill: MARK_COLOR },
      ),
      Plot.dot(
        pairs.filter(({ column, row }) => overruled[column] === types[row]),
        { x: "x", y: "y", r: 1.5, fill: MARK_COLOR },
      ),
    ],
  };
  return compose(settings, {
    description: `Scores of cell types by ${groupBy}`,
    layout: crosstab(table),
    legends: [
      colorBar("Relative score", "viridis", [0, 1]),
      swatches("", [
        { name: "Label", color: MARK_COLOR, radius: 3 },
        ...(overruled.some(Boolean) ? [{ name: "Best, but corrected", color: MARK_COLOR, radius: 1.5 }] : []),
      ]),
    ],
    width: crosstabWidth(table) + 40,
  });
}

export interface PlotTypeConfidenceOptions extends Omit<PlotEmbeddingOptions, "colorBy"> {
  /** The column of labels. Default "cellType". */
  key?: string;
}

/** 1 - next / best, which unlike their ratio is finite. */
function leads(data: Dataset, key: string): Float64Array {
  if (annotationOf(data, key).types)
    return data.cells.numbers(`${key}Confidence`).map((ratio) => (ratio > 0 ? 1 - 1 / ratio : 0));
  const { groupBy, groups, scores } = requireGroupCalls("plotTypeConfidence", data, key);
  const byGroup = new Map(
    groups.strings("group").map((group) => {
      const own = scores
        .filter((row) => row.group === group)
        .numbers("probability")
        .toSorted();
      return [group, (own.at(-1) ?? 0) - (own.at(-2) ?? 0)];
    }),
  );
  return Float64Array.from(data.cells.strings(groupBy), (group) => byGroup.get(group) ?? Number.NaN);
}

/** On a map, how far each cell's best type leads the next: 0 for a tie, and 1 where no other type scores. */
export async function plotTypeConfidence(data: Dataset, options: PlotTypeConfidenceOptions = {}): Promise<Figure> {
  const { colorBy: _, ...shared } = embeddingRules;
  const { key } = resolveOptions("plotTypeConfidence", options, { ...shared, key: text().or(CELL_TYPE) });
  const { key: given, ...rest } = options;
  const colorBy = "Lead over the next type";
  const colored = data.withCellColumns([[colorBy, leads(data, key)]]);
  return plotEmbedding(colored, { limits: [0, 1], discrete: false, ...rest, colorBy });
}
