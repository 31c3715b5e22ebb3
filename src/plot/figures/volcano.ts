import { indicesWhere } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Level } from "../../data/factor.ts";
import { describe } from "../../data/format.ts";
import { number, optional, type Resolved, type Rules, resolveOptions } from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { groupName } from "../../markers/groups.ts";
import { numberAxis } from "../draw/axis.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import type { Figure } from "../figure.ts";
import { type GeneScatterOptions, geneScatter, geneScatterRules, PLAIN_GENE_COLOR } from "../gene-scatter.ts";
import { levelOrder } from "../groups.ts";
import { type PanelOptions, panelRules, someOf } from "../options.ts";

export interface PlotVolcanoOptions extends PanelOptions, GeneScatterOptions {
  /** A group of the table, or a list for a panel each. Default: all. */
  group?: Level | readonly Level[];
  /** Genes are coloured if their `padj` is at most this. Default 0.05. */
  maxPadj?: number;
  /** The size of their `logFC` must also be at least this. Default 0.25. */
  minLogFC?: number;
}

const rules = {
  ...panelRules,
  ...geneScatterRules,
  group: optional(someOf(groupName())),
  maxPadj: number({ above: 0, max: 1 }).or(0.05),
  minLogFC: number({ min: 0 }).or(0.25),
} satisfies Rules<PlotVolcanoOptions>;

type Settings = Resolved<typeof rules>;

const CLASSES = [
  { name: "Neither", color: PLAIN_GENE_COLOR },
  { name: "Lower", color: "#0072b2" },
  { name: "Higher", color: "#d55e00" },
];

/** A p-value that has underflowed to 0 is drawn at the smallest that a double holds. */
const height = (padj: number) => -Math.log10(Math.max(padj, Number.MIN_VALUE));

function volcano(rows: Table<object>, title: string | undefined, settings: Settings): Layout {
  const { labels, maxPadj, minLogFC } = settings;
  const [x, padj, symbols] = [rows.numbers("logFC"), rows.numbers("padj"), rows.strings("gene")];
  const y = padj.map(height);
  const codes = Int32Array.from(x, (change, gene) =>
    padj[gene] <= maxPadj && Math.abs(change) >= minLogFC && change !== 0 ? 1 + Number(change > 0) : 0,
  );
  const score = (gene: number) => Math.abs(x[gene]) * y[gene];
  const named =
    typeof labels === "number"
      ? indicesWhere(x.length, (gene) => codes[gene])
          .sort((a, b) => score(b) - score(a) || a - b)
          .subarray(0, labels)
      : indicesWhere(x.length, (gene) => labels.includes(symbols[gene]));
  const axes = {
    x: numberAxis(x, { label: "Log fold change", padding: 0.08, thresholds: minLogFC ? [-minLogFC, minLogFC] : [] }),
    y: numberAxis(y, { label: "−log10 adjusted p", padding: 0.05, thresholds: height(maxPadj) }),
  };
  const palette = CLASSES.map(({ color }) => color);
  return geneScatter({ title, axes, x, y, codes, palette, symbols, named }, settings);
}

/**
 * Fold change against significance, from a table with the columns `gene`, `logFC` and `padj`, and perhaps `group`.
 * The top genes are those with the largest product of the two.
 */
export async function plotVolcano(markers: Table<object>, options: PlotVolcanoOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotVolcano", options, rules);
  const { labels, group, columns } = settings;
  if (!(markers instanceof Table))
    throw new CytosolError("BAD_DATA", `plotVolcano takes the Table from wilcoxonAuc, but got ${describe(markers)}.`);
  if (typeof labels !== "number") {
    const symbols = new Set(markers.strings("gene"));
    for (const gene of labels) if (!symbols.has(gene)) throw notFound("gene", gene, [...symbols]);
  }
  const factor = markers.has("group") || group !== undefined ? markers.factor("group") : undefined;
  const levels = factor?.levels.map(String) ?? [];
  const sizes = factor?.sizes() ?? [];
  const present = factor ? levelOrder(factor).flatMap((level) => (sizes[level] > 0 ? levels[level] : [])) : [];
  const panels = (group === undefined ? present : [group].flat().map(String)).map((name) => {
    const level = levels.indexOf(name);
    if (level < 0) throw notFound("group", name, present);
    const rows = markers
      .select("gene", "logFC", "padj")
      .pick(indicesWhere(markers.length, (row) => factor?.codes[row] === level));
    return volcano(rows, /^\d+$/.test(name) ? `Group ${name}` : name, settings);
  });
  if (panels.length === 0) panels.push(volcano(markers, undefined, settings));
  return compose(settings, {
    description: "The genes' significance against their fold change",
    layout: wrap(panels, { columns, minWidth: 260 }),
    legends: [swatches("Expression", CLASSES.toReversed())],
    width: wrappedWidth(panels.length, { single: 440, each: 330, columns }),
  });
}
