import { gather, indicesWhere, membersOf } from "../../data/arrays.ts";
import type { Control, ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { flag, integer, number, optional, Rule, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { drawByName } from "../../engine/numerics/draw-by-name.ts";
import { stream } from "../../engine/random.ts";
import { cellTotals } from "../../engine/totals.ts";
import { requireLabels } from "../../markers/groups.ts";
import { givenTotals, sumGenes } from "./totals.ts";

/** The mean expression of some cell types. It is plain data, so it can be kept as JSON and used for many slides. */
export type CellTypeProfiles = {
  readonly types: readonly string[];
  /** How many cells each profile is the mean of. */
  readonly nCells: readonly number[];
  readonly ids: readonly string[];
  readonly symbols: readonly string[];
  /** For each type, each gene's mean share of a cell's counts. */
  readonly profiles: readonly (readonly number[])[];
};

export interface CellTypeProfilesOptions extends ControlOptions {
  /** The column of cell types. Cells without one are left out. Default "cluster". */
  groupBy?: string;
  /** Default "counts". */
  layer?: string;
  /** A column with each cell's total count, for data that has only some of its genes. Default: the sums. */
  totals?: string;
  /** Cells with a lower total are left out. Default 100. */
  minCounts?: number;
  /** A type with fewer cells is an error. Default 25. */
  minCells?: number;
  /** Leaves out such types with a warning, instead. Default false. */
  dropRare?: boolean;
  /** Of a type with more cells, this many are drawn. Default 10,000. */
  maxCells?: number;
  /** Default 0. */
  seed?: number;
}

export const profileRules = {
  groupBy: text().or(Key.cluster),
  layer: text().or("counts"),
  totals: optional(text()),
  minCounts: number({ above: 0 }).or(100),
  minCells: integer({ min: 1 }).or(25),
  dropRare: flag().or(false),
  maxCells: integer({ min: 1 }).or(10_000),
  seed: integer().or(0),
} satisfies Rules<CellTypeProfilesOptions>;

const STEP = "cellTypeProfiles";
const LISTED_TYPES = 8;

type CellType = { name: string; cells: Int32Array };

function areProfiles(value: unknown): boolean {
  const { types, ids, symbols, profiles } = value as CellTypeProfiles;
  const areNames = (names: unknown) => Array.isArray(names) && names.every((name) => typeof name === "string");
  if (![types, ids, symbols].every(areNames) || !Array.isArray(profiles)) return false;
  const isProfile = (profile: readonly number[]) =>
    profile?.length === ids.length && profile.every((share) => Number.isFinite(share) && share >= 0);
  const areDistinct = new Set(types).size === types.length && types.length >= 2;
  return areDistinct && symbols.length === ids.length && profiles.length === types.length && profiles.every(isProfile);
}

export const profilesRule = () =>
  new Rule<CellTypeProfiles>("the awaited result of cellTypeProfiles(labelledCells, { groupBy })", areProfiles);

function withEnoughCells(
  control: Control,
  types: CellType[],
  {
    groupBy,
    minCells,
    minCounts,
    dropRare,
  }: { groupBy: string; minCells: number; minCounts: number; dropRare: boolean },
): CellType[] {
  const rare = types.filter(({ cells }) => cells.length < minCells);
  if (rare.length > 0) {
    const listed = rare.slice(0, LISTED_TYPES).map(({ name, cells }) => `${describe(name)} has ${cells.length}`);
    const more = rare.length > LISTED_TYPES ? `, and ${formatCount(rare.length - LISTED_TYPES)} more have too few` : "";
    const problem = `A type needs ${plural(minCells, "cell")} with at least ${plural(minCounts, "count")}, but ${listed.join(", ")}${more}.`;
    if (!dropRare)
      throw new CytosolError(
        "BAD_DATA",
        `${STEP}: ${problem} Merge such types with others, leave them out with the option dropRare, or lower the option minCells.`,
      );
    control.warn(`${problem} Such types are left out, so their cells in the tissue will be taken for others.`);
  }
  const kept = types.filter((type) => !rare.includes(type));
  if (kept.length >= 2) return kept;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP} needs two types or more, but ${describe(groupBy)} has ${kept.length} with enough cells. Use other labels.`,
  );
}

/** The reference for `deconvolve`: each type's mean of count / total, from labelled single cells. */
export async function cellTypeProfiles(
  data: Dataset,
  options: CellTypeProfilesOptions = {},
): Promise<CellTypeProfiles> {
  const { control, ...settings } = resolveOptions(STEP, options, profileRules);
  const counts = requireLayer(STEP, data, settings.layer, "counts");
  requireLabels(STEP, data, settings.groupBy);
  const labels = data.cells.factor(settings.groupBy).withoutEmptyLevels();
  const totals =
    givenTotals(STEP, data, settings.totals) ??
    (await control.part(0, 0.3, () => compute(control, (scope) => cellTotals(scope, counts))));

  const isLabelled = (cell: number) => (labels.at(cell) ?? "") !== "";
  const unlabelled = data.nCells - indicesWhere(data.nCells, isLabelled).length;
  if (unlabelled > 0) control.warn(`No label for ${plural(unlabelled, "cell")}, which the profiles leave out.`);
  const usable = indicesWhere(data.nCells, (cell) => isLabelled(cell) && totals[cell] >= settings.minCounts);
  const all = membersOf(labels.codes, labels.levels.length, usable)
    .map((cells, code) => ({ name: String(labels.levels[code]), cells }))
    .filter(({ name }) => name !== "");
  const types = withEnoughCells(control, all, settings);

  const barcodes = data.cells.strings("barcode");
  const profiles = await control.part(0.3, 1, () =>
    compute(control, (scope) =>
      control.each(types, async ({ cells }) => {
        const names = Array.from(cells, (cell) => barcodes[cell]);
        const drawn = gather(cells, drawByName(scope, stream(settings.seed, STEP), names, settings.maxCells));
        const sums = await sumGenes(scope, counts.selectCells(drawn), gather(totals, drawn));
        return Array.from(sums, (sum) => sum / drawn.length);
      }),
    ),
  );
  return {
    types: types.map(({ name }) => name),
    nCells: types.map(({ cells }) => Math.min(cells.length, settings.maxCells)),
    ids: [...data.genes.strings("id")],
    symbols: [...data.genes.strings("symbol")],
    profiles,
  };
}
