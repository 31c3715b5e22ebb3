// Which barcodes the cell filters get to judge: those in the subset, on the tissue, and not empty.
import { gather, indicesWhere, range } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Level } from "../../data/factor.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { type Sample, splitBySample } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { BEND_DEFAULTS, findBends, rankCurve } from "../../droplets/empty/rank-curve.ts";
import { emptyDrops } from "../../droplets/empty-drops.ts";
import type { CurveRow, KneeRow } from "../../droplets/qc-record.ts";
import { compute } from "../../engine/compute.ts";
import { bitOf, type Ledger } from "./ledger.ts";
import type { QcSettings, QcSubset } from "./options.ts";

/** In a raw matrix most barcodes are ambient, and in a filtered one hardly any. */
const LEAST_AMBIENT_SHARE = 0.25;
/** Where no barcode has this many times `lower`, low totals mean few genes or shallow cells, and not empty droplets. */
const LEAST_CELL_TO_AMBIENT = 5;

/** Numbers match their text, and true matches R's and Python's spellings. */
const spelling = (level: Level) => String(level).replace(/^(true|false)$/i, (word) => word.toLowerCase());

export function markSubset(data: Dataset, ledger: Ledger, subset: QcSubset, { control }: QcSettings): void {
  const { column, values, negate = false } = subset;
  const { codes, levels } = data.cells.factor(column).withoutEmptyLevels();
  const [wanted, present] = [new Set(values.map(spelling)), new Set(levels.map(spelling))];
  const absent = values.filter((value) => !present.has(spelling(value)));
  if (absent.length > 0) {
    const message = `The subset names ${listSome(absent)}, which no cell has in ${describe(column)}. It holds ${listSome(levels)}.`;
    if (absent.length === values.length && !negate) throw new CytosolError("NOT_FOUND", message);
    control.warn(message);
  }
  const isListed = levels.map((level) => wanted.has(spelling(level)));
  const bit = bitOf("notInSubset");
  ledger.mark(range(0, data.nCells), (cell) => ((isListed[codes[cell]] ?? false) === negate ? bit : 0));
}

export function markOffTissue(data: Dataset, ledger: Ledger): void {
  const [cells, inTissue, bit] = [ledger.remaining(), data.cells.numbers("inTissue"), bitOf("offTissue")];
  ledger.mark(cells, (at) => (inTissue[cells[at]] === 0 ? bit : 0));
}

/** Why "auto" leaves a library's barcodes alone, if it does. */
function reasonToSkip(data: Dataset, totals: Float64Array, { lower }: QcSettings): string | undefined {
  if (data.spatial) return "has positions, so its barcodes are not droplets";
  const low = indicesWhere(totals.length, (at) => totals[at] <= lower);
  if (!low.some((at) => totals[at] > 0.5)) return `looks filtered already, with no barcode of 1 to ${lower} counts`;
  if (low.length < LEAST_AMBIENT_SHARE * totals.length)
    return `looks filtered already, with only ${formatCount(low.length)} of ${plural(totals.length, "barcode")} at ${lower} counts or fewer`;
  const cellSize = LEAST_CELL_TO_AMBIENT * lower;
  if (totals.some((total) => total >= cellSize)) return undefined;
  return `has no barcode of ${formatCount(cellSize)} counts, so cells would not stand out from those up to the option lower (${lower})`;
}

async function describeRanks(
  sample: string,
  totals: Float64Array,
  isCell: Int32Array | undefined,
  settings: QcSettings,
) {
  const curve = rankCurve(totals);
  const lower = isCell ? settings.lower : BEND_DEFAULTS.lower;
  const { control } = settings;
  const bends = await control.part(0, 0, () =>
    compute(control, (scope) => findBends(scope, curve, { ...BEND_DEFAULTS, lower })),
  );
  const tallies = new Map(Array.from(curve.total, (total) => [total, { cells: 0, barcodes: 0 }]));
  for (let at = 0; isCell && at < totals.length; at++) {
    const tally = tallies.get(totals[at]) as { cells: number; barcodes: number };
    tally.cells += isCell[at];
    tally.barcodes++;
  }
  const called = Float64Array.from(tallies.values(), ({ cells, barcodes }) => cells / barcodes);
  return {
    knee: { sample, knee: bends?.knee ?? Number.NaN, inflection: bends?.inflection ?? Number.NaN },
    curve: new Table<CurveRow>({ sample: new Array(called.length).fill(sample), ...curve, called }),
  };
}

/** The samples of some cells, by the cells' indices in the whole data. */
function samplesAmong(data: Dataset, cells: Int32Array, column: string | undefined): Sample[] {
  if (column === undefined) return [{ name: undefined, cells }];
  const samples = splitBySample("runQc", cells.length < data.nCells ? data.selectCells(cells) : data, column);
  return samples.map(({ name, cells: own }) => ({ name, cells: gather(cells, own) }));
}

/** Ranks each sample's barcodes, and marks its empty droplets. `padj` is there if any sample was tested. */
export async function markEmptyDroplets(
  data: Dataset,
  ledger: Ledger,
  column: string | undefined,
  settings: QcSettings,
) {
  const { control, lower, maxPadj, iterations, retain, seed } = settings;
  const [knees, curves, notes] = [[] as KneeRow[], [] as Table<CurveRow>[], [] as string[]];
  let padj: Float64Array | undefined;
  for (const { name, cells } of samplesAmong(data, ledger.remaining(), column)) {
    const isWhole = cells.length === data.nCells;
    const totals = isWhole ? data.cells.numbers("nCounts") : gather(data.cells.numbers("nCounts"), cells);
    const skipped = settings.emptyDrops === "auto" && reasonToSkip(data, totals, settings);
    if (skipped)
      notes.push(
        `emptyDrops was skipped: ${name === undefined ? "the data" : `the sample ${describe(name)}`} ${skipped}.`,
      );

    let isCell: Int32Array | undefined;
    if (settings.emptyDrops && !skipped) {
      const options = {
        ...control.options,
        lower,
        maxPadj,
        iterations,
        retain,
        seed,
        sample: column ?? (false as const),
      };
      const tests = await emptyDrops(isWhole ? data : data.selectCells(cells), options);
      const [{ codes }, own, bit] = [tests.factor("class"), tests.numbers("padj"), bitOf("emptyDroplet")];
      ledger.mark(cells, (at) => (codes[at] ? 0 : bit));
      padj ??= new Float64Array(data.nCells).fill(Number.NaN);
      for (let at = 0; at < cells.length; at++) padj[cells[at]] = own[at];
      isCell = codes;
    }
    const { knee, curve } = await describeRanks(name ?? "", totals, isCell, settings);
    knees.push(knee);
    curves.push(curve);
  }
  return { padj, notes, knees: Table.fromRows(knees), curves: Table.concat(curves) };
}
