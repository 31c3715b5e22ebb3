import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { formatCount } from "../../data/format.ts";
import { resolveOptions } from "../../data/options.ts";
import { requireDataset } from "../../data/require.ts";
import { sampleColumn, splitBySample } from "../../data/samples.ts";
import type { Table } from "../../data/table.ts";
import { barcodeRanks } from "../../droplets/barcode-ranks.ts";
import { type KneeRow, qcRecordOf } from "../../droplets/qc-record.ts";
import { numberAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose, type Layout, wrap, wrappedWidth } from "../draw/compose.ts";
import { swatches } from "../draw/legend.ts";
import { textAt } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type PanelOptions, panelRules } from "../options.ts";

export type PlotKneeOptions = PanelOptions;

const CALLS = [
  { name: "Cell", color: "#0072b2" },
  { name: "Some of each", color: "#e69f00" },
  { name: "Empty", color: "#9aa5b1" },
];
const BEND_COLOR = "#b2182b";
/** Points closer than this many pixels hide each other. */
const POINT_SPACING = 1.5;

interface Library extends KneeRow {
  curve: Table<{ total: number; rank: number; called?: number }>;
}

async function librariesOf(data: Dataset, control: Control): Promise<Library[]> {
  const record = qcRecordOf(data);
  if (record)
    return Array.from(record.knees, (row) => ({
      ...row,
      curve: record.curves.filter(({ sample }) => sample === row.sample),
    }));
  const libraries = [];
  for (const { name, cells } of splitBySample("plotKnee", data, sampleColumn(data, undefined))) {
    const own = name === undefined ? data : data.selectCells(cells);
    libraries.push({ sample: name ?? "", ...(await barcodeRanks(own, { ...control.options, onProgress: undefined })) });
  }
  return libraries;
}

function colorOf(called = Number.NaN): string {
  return CALLS[called === 0 ? 2 : called < 1 ? 1 : 0].color;
}

function panel({ sample, knee, inflection, curve }: Library): Layout {
  const shown = curve.filter(({ total }) => total > 0);
  const points = Array.from(shown, ({ rank, total, called }) => ({ rank, total, color: colorOf(called) }));
  const bends = Object.entries({ Knee: knee, Inflection: inflection }).filter(([, total]) => total > 0);
  return chart({
    title: sample || undefined,
    x: numberAxis(shown.numbers("rank"), { label: "Barcode rank", log: true }),
    y: numberAxis(shown.numbers("total"), { label: "Total counts", log: true }),
    height: (width) => 0.75 * width,
    marks(Plot, frame) {
      const spotOf = ({ rank, total, color }: (typeof points)[number]) =>
        [Math.round(frame.x(rank) / POINT_SPACING), Math.round(frame.y(total) / POINT_SPACING), color].join();
      const distinct = [...new Map(points.map((point) => [spotOf(point), point])).values()];
      return [
        Plot.dot(distinct, { x: "rank", y: "total", fill: "color", r: 1.75 }),
        Plot.ruleY(bends, { y: ([, total]) => total, stroke: BEND_COLOR, strokeDasharray: "4,3" }),
      ];
    },
    // The knee is never below the inflection, so one label goes above its line and the other below.
    over: (frame) =>
      bends.map(([name, total]) => {
        const y = Math.min(frame.y(total) + (name === "Knee" ? -8 : 9), frame.top + frame.height - 7);
        return textAt(`${name} ${formatCount(Math.round(total))}`, frame.left + 5, y, { color: BEND_COLOR });
      }),
  });
}

/**
 * Each sample's barcodes by rank and total count, with the knee and the inflection. After `runQc` it shows the barcodes
 * as they came, coloured by the calls of emptyDrops.
 */
export async function plotKnee(data: Dataset, options: PlotKneeOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotKnee", options, panelRules);
  requireDataset("plotKnee", data);
  const libraries = await librariesOf(data, settings.control);
  const isCalled = libraries.some(
    ({ curve }) => curve.has("called") && curve.numbers("called").some((share) => share >= 0),
  );
  const { columns } = settings;
  return compose(settings, {
    description: "Total counts of barcodes against their rank",
    layout: wrap(libraries.map(panel), { columns, minWidth: 220 }),
    legends: isCalled ? [swatches("", CALLS)] : [],
    width: wrappedWidth(libraries.length, { single: isCalled ? 540 : 420, each: 320, columns }),
  });
}
