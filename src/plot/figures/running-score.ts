import type { Level } from "../../data/factor.ts";
import { plural } from "../../data/format.ts";
import { optional, type Rules, resolveOptions, text } from "../../data/options.ts";
import type { RankingInput } from "../../enrichment/columns.ts";
import { type ScoreOptions, scoreRules } from "../../enrichment/options.ts";
import { type RunningScore, runningScore } from "../../enrichment/running-score.ts";
import type { GeneSetsOrName } from "../../enrichment/sets.ts";
import { groupName } from "../../markers/groups.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import type { Frame } from "../draw/margins.ts";
import { element, type Markup } from "../draw/svg.ts";
import { INK, textAt } from "../draw/text.ts";
import { formatNumber } from "../draw/ticks.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { rampColor } from "../palette.ts";
import { pathwayLabels } from "../pathway-labels.ts";

/** Give the same options as to `gsea`, and the curve has its score. */
export interface PlotRunningScoreOptions extends FigureOptions, ScoreOptions {
  /** The set's name. */
  pathway: string;
  /** Needed where the table has several. */
  group?: Level;
}

const rules = {
  ...figureRules,
  ...scoreRules,
  pathway: text(),
  group: optional(groupName()),
} satisfies Rules<PlotRunningScoreOptions>;

const TICK_HEIGHT = 16;
const STRIP_HEIGHT = 7;
const STRIP_STEPS = 100;
const GAP = 3;
const GUIDE = "#999";

const colorOf = (es: number) => rampColor("diverging", es < 0 ? 0 : 1);

/** Above the curve: the ranking's scores as colours, and under them a tick for each member. */
function drawRanking(frame: Frame, { ranking: { scores }, members, leadingEdge, es }: RunningScore): Markup {
  const y = frame.top - TICK_HEIGHT - GAP;
  const steps = Math.min(STRIP_STEPS, scores.length);
  const sampled = Array.from(
    { length: steps },
    (_, step) => scores[Math.floor(((step + 0.5) * scores.length) / steps)],
  );
  // A few extreme genes would leave the rest white, so colours follow the square root.
  const most = Math.max(...sampled.map(Math.abs)) || 1;
  const strip = sampled.map((score, step) => {
    const left = (step * frame.width) / steps;
    const fill = rampColor("diverging", (1 + Math.sign(score) * Math.sqrt(Math.abs(score) / most)) / 2);
    const width = Math.min(frame.width - left, (2 * frame.width) / steps);
    return element("rect", { x: frame.left + left, y: y - STRIP_HEIGHT - GAP, width, height: STRIP_HEIGHT, fill });
  });
  const ticks = (positions: Int32Array, stroke: string) => {
    const d = Array.from(positions, (at) => `M${frame.x(at + 0.5).toFixed(1)},${y}v${TICK_HEIGHT}`).join("");
    return element("path", { d, stroke, "stroke-width": 0.7 });
  };
  const leading = new Set(leadingEdge);
  return [
    strip,
    ticks(
      members.filter((at) => !leading.has(at)),
      INK,
    ),
    ticks(leadingEdge, colorOf(es)),
  ];
}

/** In the corner that the curve leaves free. */
function drawSummary(frame: Frame, { es, members, leadingEdge }: RunningScore): Markup {
  const lines = [
    `Score ${formatNumber(es, 2)}`,
    `Leading edge: ${leadingEdge.length} of ${plural(members.length, "gene")}`,
  ];
  const [x, y] =
    es < 0 ? [frame.left + 8, frame.top + frame.height - 34] : [frame.left + frame.width - 2, frame.top + 20];
  return lines.map((line, at) => textAt(line, x, y + 14 * at, { anchor: es < 0 ? "start" : "end" }));
}

/** The walk down the ranking whose extreme is a gene set's enrichment score. The leading edge's ticks are coloured. */
export async function plotRunningScore(
  markers: RankingInput,
  sets: GeneSetsOrName,
  options: PlotRunningScoreOptions,
): Promise<Figure> {
  const settings = resolveOptions("plotRunningScore", options ?? {}, rules);
  const { control, pathway, group } = settings;
  const walk = await control.part(0, 0.5, () => runningScore(control, { markers, sets, pathway, group }, settings));
  const { corners, es, ranking } = walk;
  const name = `${pathwayLabels([pathway])[0]}${walk.isOneOfSeveral ? ` in ${ranking.group}` : ""}`;
  const layout = chart({
    title: settings.title === undefined ? name : undefined,
    x: numberAxis([ranking.genes.length], { label: "Rank of gene", ticks: "whole", fromZero: true, padding: 0 }),
    y: numberAxis(
      corners.map(([, height]) => height),
      { label: "Running score" },
    ),
    above: STRIP_HEIGHT + TICK_HEIGHT + 2 * GAP + 4,
    height: (width) => 0.5 * width,
    marks: (Plot) => [
      Plot.ruleY([0], { stroke: GUIDE }),
      Plot.ruleY([es], { stroke: GUIDE, strokeDasharray: "4,3" }),
      Plot.line(corners, { stroke: colorOf(es), strokeWidth: 1.5 }),
    ],
    over: (frame) => [drawRanking(frame, walk), drawSummary(frame, walk)],
  });
  return compose(settings, { description: `The running enrichment score of ${name}`, layout, width: 440 });
}
