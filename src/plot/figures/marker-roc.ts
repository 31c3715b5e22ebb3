import { keyRule, layerRule, requireGroupCalls } from "../../annotate/annotation.ts";
import { indicesWhere } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { nounOf } from "../../data/noun.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { cellGroups, type Groups } from "../groups.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { geneVariables } from "../variables.ts";

export interface PlotMarkerRocOptions extends FigureOptions {
  /** The column of labels. Default "cellType". */
  key?: string;
  /** Default "normalized". */
  layer?: string;
}

const rules = { ...figureRules, key: keyRule, layer: layerRule } satisfies Rules<PlotMarkerRocOptions>;

/** Corners nearer to the last than this cannot be seen. */
const LEAST_STEP = 0.004;

/** Shares of the other cells and of the group's, at or above each value. Tied values make one slanted step. */
function rocCurve(values: ArrayLike<number>, { codes, missing }: Groups, group: number): [number, number][] {
  const cells = indicesWhere(codes.length, (cell) => codes[cell] !== missing).sort((a, b) => values[b] - values[a]);
  const inside = cells.filter((cell) => codes[cell] === group).length;
  const corners: [number, number][] = [[0, 0]];
  let hits = 0;
  for (const [at, cell] of cells.entries()) {
    hits += Number(codes[cell] === group);
    if (values[cells[at + 1]] === values[cell]) continue;
    const [x, y] = [(at + 1 - hits) / (cells.length - inside), hits / inside];
    const [lastX, lastY] = corners[corners.length - 1];
    if (x + y - lastX - lastY >= LEAST_STEP) corners.push([x, y]);
  }
  return [...corners, [1, 1]];
}

/** For each cluster, the ROC curve of its best type's best marker, against all other cells. */
export async function plotMarkerRoc(data: Dataset, options: PlotMarkerRocOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotMarkerRoc", options, rules);
  const { groupBy, groups: calls } = requireGroupCalls("plotMarkerRoc", data, settings.key);
  const groups = cellGroups("plotMarkerRoc", data, groupBy);
  const shown = [...calls].filter(({ group, geneId }) => geneId && groups.names.includes(group));
  if (shown.length === 0)
    throw new CytosolError("BAD_DATA", "plotMarkerRoc: no cluster has a marker to show. Annotate with another list.");
  const genes = await geneVariables(data, [...new Set(shown.map(({ geneId }) => geneId))], settings);
  const curves = shown.map(({ group, cellType, gene, geneId, auc }) => {
    const at = groups.names.indexOf(group);
    const values = genes.find(({ name }) => name === geneId)?.values ?? [];
    const name = `${group} ${cellType}: ${gene}${Number.isNaN(auc) ? "" : `, ${auc.toFixed(2)}`}`;
    return { name, color: groups.colors[at], corners: rocCurve(values, groups, at) };
  });
  const layout = chart({
    x: numberAxis([0, 1], { label: `Share of other ${nounOf(data)}s` }),
    y: numberAxis([0, 1], { label: `Share of the cluster's ${nounOf(data)}s` }),
    height: (width) => width,
    marks: (Plot) => [
      Plot.line(
        [
          [0, 0],
          [1, 1],
        ],
        { stroke: "#999", strokeDasharray: "4,3" },
      ),
      ...curves.map(({ corners, color }) => Plot.line(corners, { stroke: color, strokeWidth: 1.5 })),
    ],
  });
  const legends = [swatches("Cluster, label, marker and AUC", curves)];
  return compose(settings, { description: "ROC curves of each cluster's best marker", layout, legends, width: 340 });
}
