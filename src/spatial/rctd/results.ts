// Spreads the fits over all spots, and names them.
import type { Column } from "../../data/column.ts";
import { Factor } from "../../data/factor.ts";
import { Table } from "../../data/table.ts";
import { type Fits, SPOTS_PER_TASK } from "./fit.ts";
import type { Settings } from "./options.ts";
import type { Prepared } from "./platform.ts";

/** In the order of `SpotClass` in assembly/spatial/rctd/modes.ts. */
const CLASSES = ["singlet", "doublet_certain", "doublet_uncertain", "reject"];
const NOT_FITTED = ["too_few_counts", "too_many_counts"];

/** Reads one entry of each spot's row of a result. */
class Reader {
  readonly #fits: Fits[];
  readonly #spots: Int32Array;
  readonly #nSpots: number;

  constructor(fits: Fits[], { spots, totals }: Prepared) {
    this.#fits = fits;
    this.#spots = spots;
    this.#nSpots = totals.length;
  }

  /** NaN for a spot that was not fitted. */
  numbers(name: keyof Fits, place = 0): Float64Array {
    const column = new Float64Array(this.#nSpots).fill(Number.NaN);
    for (const [part, fits] of this.#fits.entries()) {
      const [values, count] = [fits[name], fits.converged.length];
      const width = values.length / count;
      for (let row = 0; row < count; row++)
        column[this.#spots[part * SPOTS_PER_TASK + row]] = values[row * width + place];
    }
    return column;
  }

  codes(name: keyof Fits, place = 0): Int32Array {
    return new Int32Array(this.numbers(name, place).map((code) => (code >= 0 ? code : -1)));
  }

  booleans(name: keyof Fits, place = 0): boolean[] {
    return Array.from(this.numbers(name, place), (value) => value === 1);
  }
}

/** Divides each spot's weights by their sum, which it returns. */
function normalizeWeights(weights: Float64Array[]): Float64Array {
  const sums = new Float64Array(weights[0].length);
  for (const own of weights) for (let spot = 0; spot < sums.length; spot++) sums[spot] += own[spot];
  for (const own of weights) for (let spot = 0; spot < sums.length; spot++) own[spot] /= sums[spot];
  return sums;
}

/** Each spot's type with the highest weight, other than its `excluded` one. */
function heaviest(weights: Float64Array[], excluded?: Int32Array): Int32Array {
  const best = new Int32Array(weights[0].length).fill(-1);
  for (const [type, own] of weights.entries()) {
    for (let spot = 0; spot < best.length; spot++) {
      if (type !== excluded?.[spot] && own[spot] > (best[spot] < 0 ? -1 : weights[best[spot]][spot])) best[spot] = type;
    }
  }
  return best;
}

function statusOf(read: Reader, totals: Float64Array, { mode, maxCounts }: Settings): Factor {
  const fitted = mode === "doublet" ? CLASSES : ["ok"];
  const codes = read
    .codes("spotClasses")
    .map((code, spot) => (code >= 0 ? code : fitted.length + Number(totals[spot] > maxCounts)));
  return new Factor(codes, [...fitted, ...NOT_FITTED]);
}

/** The weights of the refit, with 0 for the types that were not chosen. */
function chosenWeights(read: Reader, chosen: Int32Array[], nTypes: number): Float64Array[] {
  const blank = read.numbers("scores").map((score) => (Number.isNaN(score) ? score : 0));
  const weights = Array.from({ length: nTypes }, () => blank.slice());
  for (const [place, types] of chosen.entries()) {
    const shares = read.numbers("shares", place);
    for (const [spot, type] of types.entries()) if (type >= 0) weights[type][spot] = shares[spot];
  }
  return weights;
}

/** The columns of the cells and the tables beside them, each without the key that its name starts with. */
export function nameResults(fits: Fits[], prepared: Prepared, settings: Settings, places: number) {
  const { mode, classes } = settings;
  const { types } = settings.reference;
  const read = new Reader(fits, prepared);
  const byType = (columns: Float64Array[]) => new Table(types.map((type, at) => [type, columns[at]] as const));
  const weights = types.map((_, type) => read.numbers("weights", type));
  const scale = normalizeWeights(weights);
  const chosen = Array.from({ length: places }, (_, place) => read.codes("chosen", place));
  const first = chosen[0] ?? heaviest(weights);
  const second = mode === "full" ? heaviest(weights, first) : (chosen[1] ?? first.map(() => -1));

  const columns: Record<string, Column> = {
    Status: statusOf(read, prepared.totals, settings),
    FirstType: new Factor(first, types),
    SecondType: new Factor(second, types),
    ...(mode === "doublet" && { FirstWeight: read.numbers("shares", 0), SecondWeight: read.numbers("shares", 1) }),
    ...(mode === "doublet" &&
      classes && { FirstIsClass: read.booleans("flags", 0), SecondIsClass: read.booleans("flags", 1) }),
    ...(mode !== "full" && { Score: read.numbers("scores") }),
    ...(mode === "doublet" && { SingletScore: read.numbers("singletScores") }),
    Scale: scale,
    Converged: read.booleans("converged"),
  };
  const tables: Record<string, Table> = { Weights: byType(weights) };
  if (mode !== "full") tables.ChosenWeights = byType(chosenWeights(read, chosen, types.length));
  if (mode === "multi") {
    const entries = chosen.flatMap((codes, place): [string, Column][] => [
      [`type${place + 1}`, new Factor(codes, types)],
      [`confident${place + 1}`, read.booleans("flags", place)],
    ]);
    tables.Types = new Table(entries);
  }
  return { columns, tables };
}
