import { indicesWhere } from "../data/arrays.ts";
import type { Control, ControlOptions } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { Embedding } from "../data/embedding.ts";
import { CytosolError } from "../data/errors.ts";
import { listSome } from "../data/format.ts";
import { listOf, optional, Rule, type Rules, resolveOptions, text } from "../data/options.ts";
import { requireLayer } from "../data/require.ts";
import type { Spatial } from "../data/spatial.ts";
import { notFound } from "../data/suggest.ts";
import type { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { joinFeatures, markedNegative } from "../io/geomx/features.ts";
import { joinSegments } from "../io/geomx/segments.ts";
import { openExport } from "../io/geomx/tables.ts";
import { freeName } from "../io/h5ad/notes.ts";
import { dialectRules, type TableDialect } from "../io/read-table.ts";
import type { Source } from "../io/source.ts";
import { findName } from "../io/table/fields.ts";
import { regionTotals, toLogCpm } from "./normalize.ts";
import { LOG_CPM, putValues, requireRegions, takeValues } from "./values.ts";

export interface ReadGeoMxOptions extends ControlOptions, Omit<TableDialect, "delimiter"> {
  /** The table of segments. Default: its sheet, if the counts are a workbook. */
  samples?: Source | Table<object>;
  /** The table of targets, which is optional. Default: its sheet, if the counts are a workbook. */
  features?: Source | Table<object>;
  /** The targets to set aside, or [] for none. Default: those named like "NegProbe-WTX", or marked as negative. */
  negativeProbes?: readonly string[];
}

export const READ_STEP = "readGeoMx";
export const NEGATIVE_PROBES = "negativeProbes";

const table = () =>
  optional(
    new Rule<Source | Table<object>>("a path, a URL, a File, bytes or a Table", (value) =>
      ["string", "object"].includes(typeof value),
    ),
  );

export const readGeoMxRules = {
  samples: table(),
  features: table(),
  negativeProbes: optional(listOf(text())),
  sheet: dialectRules.sheet,
  decimal: dialectRules.decimal,
} satisfies Rules<ReadGeoMxOptions>;

/** "NegProbe-WTX", "NegProbe-CTP01", "Negative Probe", "Neg_control 3". No gene is called so, though NEGR1 comes near. */
const NEGATIVE_NAME = /^neg(ative)?[\s._-]*(probe|prb|control|ctrl)|^negative[\s._-]*\d*$/i;
/** No protein panel has more targets, and every RNA panel has negative probes. */
const MAX_PROTEINS = 1300;

function findNegatives(control: Control, names: string[], marked: Set<string>, given?: readonly string[]) {
  const unknown = given?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw notFound("target", unknown, names);
  const isNegative = (name: string) => (given ? given.includes(name) : NEGATIVE_NAME.test(name) || marked.has(name));
  const negative = names.map(isNegative);
  if (negative.every(Boolean))
    throw new CytosolError(
      "BAD_DATA",
      `${READ_STEP}: every target is a negative probe. Give the whole table of counts.`,
    );
  if (!given && !negative.includes(true) && names.length > MAX_PROTEINS) {
    control.warn(
      "No target is named or marked as a negative probe, so all are taken for genes. If some are negative probes, name them in the option negativeProbes.",
    );
  }
  return negative;
}

/** A name that repeats stays the symbol of each, and their ids become "name_1" and so on. */
function withDistinctIds(genes: Dataset["genes"]): Dataset["genes"] {
  const given = genes.strings("id");
  const taken = new Set(given);
  const seen = new Set<string>();
  const ids = given.map((id) => {
    if (seen.size < seen.add(id).size) return id;
    const free = freeName(id, (name) => taken.has(name));
    taken.add(free);
    return free;
  });
  return genes.with({ id: ids });
}

function warnOfRepeats(control: Control, symbols: string[]): void {
  const seen = new Set<string>();
  const repeats = new Set(symbols.filter((symbol) => seen.size === seen.add(symbol).size));
  if (repeats.size === 0) return;
  control.warn(
    `Some targets have several rows of counts (${listSome([...repeats], 3)}), and each row is taken for a gene. If the rows are probes, export TargetCountMatrix after the instrument's probe QC.`,
  );
}

/** Positions are within a scan, so each scan is a sample. */
function withPositions(data: Dataset): Dataset {
  const { cells } = data;
  const [x, y] = ["ROICoordinateX", "ROICoordinateY"].map((wanted) => {
    const name = findName(cells.names, wanted);
    return name && cells.column(name);
  });
  if (!(x instanceof Float64Array && y instanceof Float64Array)) return data;
  const pixel = new Embedding(
    [...x].flatMap((own, region) => [own, y[region]]),
    2,
  );
  const spatial: Spatial = { platform: "other", pixel, sections: {} };
  const scan = cells.has("sample") ? undefined : findName(cells.names, "ScanName", "ScanLabel", "SlideName");
  return data.with({ spatial }).withCellColumns(scan === undefined ? {} : { sample: cells.factor(scan) });
}

/**
 * Reads a GeoMx DSP export, as standR's readGeoMx. `counts` is the table of targets × segments, the exported workbook,
 * or counts in memory: a Dataset, or a Table with a column of names and one for each segment. Regions are the cells.
 * Negative probes go to `assays.negativeProbes`, and the layer "logCpm" holds log2 counts per million.
 */
export async function readGeoMx(
  counts: Source | Dataset | Table<object>,
  options: ReadGeoMxOptions = {},
): Promise<Dataset> {
  const { control, negativeProbes, ...sources } = resolveOptions(READ_STEP, options, readGeoMxRules);
  const opened = await control.part(0, 0.8, () => openExport(counts, sources, control));
  const { data: given, name, samples, features } = opened;
  const matrix = requireLayer(READ_STEP, given, "counts");
  const cells = samples ? joinSegments(control, given.cells, name, samples) : given.cells;

  const names = given.genes.strings("symbol");
  const negative = findNegatives(control, names, markedNegative(features, names), negativeProbes);
  const [targets, probes] = [false, true].map((wanted) => indicesWhere(names.length, (at) => negative[at] === wanted));
  const all = withDistinctIds(given.genes);
  const genes = features ? joinFeatures(control, all.pick(targets), features) : all.pick(targets);
  warnOfRepeats(control, genes.strings("symbol"));

  const setAside = { matrix: matrix.selectGenes(probes), genes: all.pick(probes) };
  const assays = { ...given.assays, ...(probes.length > 0 && { [NEGATIVE_PROBES]: setAside }) };
  const data = withPositions(new Dataset({ counts: matrix.selectGenes(targets), cells, genes, assays }));
  const { logs, sizes } = await compute(control, async (scope) => {
    const values = await putValues(scope, requireRegions(READ_STEP, data, "counts", "counts"));
    const sizes = await regionTotals(scope, values);
    await control.part(0.8, 1, () => toLogCpm(scope, values, sizes));
    return { logs: takeValues(scope, values, "log"), sizes };
  });
  if (!sizes.every(Number.isInteger)) {
    control.warn(
      `The targets of ${name} have fractions. That is usual for proteins, and where a gene has several probes. If the values are normalised, as by Q3, give the counts from before that.`,
    );
  }
  return data
    .with({ layers: { [LOG_CPM]: logs } })
    .withStep(READ_STEP, { file: opened.file, negativeProbes: probes.length });
}
