import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount } from "../../data/format.ts";
import {
  either,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { compose } from "../draw/compose.ts";
import { type Crosstab, crosstab, crosstabWidth, type Pair, tileEdges } from "../draw/crosstab.ts";
import { colorBar, swatches } from "../draw/legend.ts";
import { INK } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { MISSING_COLOR, rampColor } from "../palette.ts";
import { pathwayLabels } from "../pathway-labels.ts";

export interface PlotPathwaysOptions extends FigureOptions {
  /** The pathways to show, in this order. Default: those that `maxPadj` and `count` leave. */
  pathways?: readonly string[];
  /** Shows only pathways with an adjusted p-value of at most this in some group. Default 1. */
  maxPadj?: number;
  /** The most pathways to show, or Infinity. Each group's most significant come first. Default 50. */
  count?: number;
}

const rules = {
  ...figureRules,
  pathways: optional(listOf(text())),
  maxPadj: number({ min: 0, max: 1 }).or(1),
  count: either(integer({ min: 1 }), oneOf(Infinity)).or(50),
} satisfies Rules<PlotPathwaysOptions>;

const STEP = "plotPathways";
const SIGNIFICANT = 0.05;
const SUGGESTIVE = 0.25;
const MARK_RADIUS = 2.75;
/** The colour range goes this far beyond the largest score, so that marks stand out on every tile. */
const HEADROOM = 1.2;

/** A pathway's results by group, with NaN where it has none. */
interface Profile {
  name: string;
  nes: Float64Array;
  padj: Float64Array;
}

function profilesOf(results: Table<object>): { groups: string[]; profiles: Profile[] } {
  const { codes, levels } = results.factor("group").withoutEmptyLevels();
  const [nes, padj] = [results.numbers("nes"), results.numbers("padj")];
  const missing = () => new Float64Array(levels.length).fill(Number.NaN);
  const profiles = new Map<string, Profile>();
  for (const [row, name] of results.strings("pathway").entries()) {
    const profile = profiles.get(name) ?? { name, nes: missing(), padj: missing() };
    [profile.nes[codes[row]], profile.padj[codes[row]]] = [nes[row], padj[row]];
    profiles.set(name, profile);
  }
  return { groups: levels.map(String), profiles: [...profiles.values()] };
}

/** Every group's best pathway, then every group's second, and so on, so that no group crowds the others out. */
function mostSignificant(profiles: Profile[], nGroups: number, maxPadj: number, count: number): Profile[] {
  const ranked = Array.from({ length: nGroups }, (_, group) =>
    profiles
      .filter(({ padj }) => padj[group] <= maxPadj)
      .sort((a, b) => a.padj[group] - b.padj[group] || Math.abs(b.nes[group]) - Math.abs(a.nes[group]))
      .map((profile, rank) => ({ profile, rank, isWeak: profile.padj[group] >= SIGNIFICANT })),
  );
  const inTurn = ranked.flat().sort((a, b) => Number(a.isWeak) - Number(b.isWeak) || a.rank - b.rank);
  return [...new Set(inTurn.map(({ profile }) => profile))].slice(0, count);
}

/** By the group in which they score highest, which draws a diagonal. */
function byPeak(profiles: Profile[]): Profile[] {
  const peaks = profiles.map((profile) => {
    const height = Math.max(...profile.nes.filter(Number.isFinite));
    return { profile, height, group: profile.nes.indexOf(height) };
  });
  return peaks.sort((a, b) => a.group - b.group || b.height - a.height).map(({ profile }) => profile);
}

function named(profiles: Profile[], wanted: string): Profile {
  const profile = profiles.find(({ name }) => name === wanted);
  if (profile) return profile;
  throw notFound(
    "pathway",
    wanted,
    profiles.map(({ name }) => name),
  );
}

/** Pathways by groups, from the table of `gsea`: colour is the normalised score, and a dot marks significance. */
export async function plotPathways(results: Table<object>, options: PlotPathwaysOptions = {}): Promise<Figure> {
  const { pathways, maxPadj, count, ...settings } = resolveOptions(STEP, options, rules);
  if (!(results instanceof Table))
    throw new CytosolError("BAD_DATA", `${STEP} takes the Table from gsea, but got ${describe(results)}.`);
  const { groups, profiles } = profilesOf(results);
  const shown =
    pathways?.map((name) => named(profiles, name)) ?? byPeak(mostSignificant(profiles, groups.length, maxPadj, count));
  if (shown.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${STEP}: none of the ${formatCount(profiles.length)} pathways is left to show. Raise maxPadj, or name some with pathways.`,
    );
  }

  const largest = shown.reduce((most, { nes }) => Math.max(most, ...nes.filter(Number.isFinite).map(Math.abs)), 1);
  const limit = HEADROOM * largest;
  const share = ({ row, column }: Pair) => shown[row].nes[column] / limit;
  const padj = ({ row, column }: Pair) => shown[row].padj[column];
  const fill = (pair: Pair) =>
    Number.isNaN(share(pair)) ? MISSING_COLOR : rampColor("diverging", (share(pair) + 1) / 2);
  const dot = { x: "x", y: "y", r: MARK_RADIUS, stroke: INK, strokeWidth: 1 };
  const table: Crosstab = {
    columns: { names: groups },
    rows: { names: pathwayLabels(shown.map(({ name }) => name)) },
    marks: (Plot, pairs) => [
      Plot.rect(pairs, { ...tileEdges, fill }),
      Plot.dot(
        pairs.filter((pair) => padj(pair) < SIGNIFICANT),
        { ...dot, fill: INK },
      ),
      Plot.dot(
        pairs.filter((pair) => padj(pair) >= SIGNIFICANT && padj(pair) <= SUGGESTIVE),
        dot,
      ),
    ],
  };
  const marks = [
    { name: `Below ${SIGNIFICANT}`, radius: MARK_RADIUS + 0.5 },
    { name: `Up to ${SUGGESTIVE}`, radius: MARK_RADIUS + 0.5, hollow: true },
    ...(shown.some(({ nes }) => nes.some(Number.isNaN)) ? [{ name: "Not tested", color: MISSING_COLOR }] : []),
  ];
  return compose(settings, {
    description: "Enrichment of pathways by group",
    layout: crosstab(table),
    legends: [colorBar("Normalised score", "diverging", [-limit, limit]), swatches("Adjusted p", marks)],
    // Names may take under half of the width, and those of pathways are long.
    width: Math.max(540, crosstabWidth(table)),
  });
}
