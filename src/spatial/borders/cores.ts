import { membersOf, range } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Factor, Level } from "../../data/factor.ts";
import { describe, listSome } from "../../data/format.ts";
import { findCells } from "../../data/lookup.ts";
import { integer, type Rules, resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { stream } from "../../engine/random.ts";
import { type BorderRow, type PairOptions, pairCodes, pairRules, type Side } from "./borders.ts";
import { codeOf, groupColumn, requireGroups, type Spot, spotTable, type TissueOptions, tissueRules } from "./tissue.ts";

export interface SelectCoreSpotsOptions extends PairOptions, Pick<TissueOptions, "groupBy">, ControlOptions {
  /** Default 0. */
  seed?: number;
}

export interface CoreSpotRow extends Spot {
  /** The group across the border whose spots this one is a control for. */
  adjacent: Level;
}

const STEP = "selectCoreSpots";
const rules = {
  ...pairRules,
  groupBy: tissueRules.groupBy,
  seed: integer().or(0),
} satisfies Rules<SelectCoreSpotsOptions>;

/** How many rows each side has, by "group adjacent" in codes. */
function tally(borders: Table<BorderRow>, groups: Factor): Map<string, Record<Side, number>> {
  const [own, other] = ["group", "adjacent"].map((name) => {
    const { codes, levels } = borders.factor(name).withoutEmptyLevels();
    const recoded = levels.map((level) => codeOf(groups, level));
    return codes.map((code) => recoded[code]);
  });
  const counts = new Map<string, Record<Side, number>>();
  for (const [row, side] of borders.strings("side").entries()) {
    const key = `${own[row]} ${other[row]}`;
    const count = counts.get(key) ?? { inner: 0, outer: 0 };
    count[side as Side]++;
    counts.set(key, count);
  }
  return counts;
}

function wanted(counts: ReturnType<typeof tally>, [first, second]: number[], side: Side | "both"): number {
  const [forward, back] = [`${first} ${second}`, `${second} ${first}`].map(
    (key) => counts.get(key) ?? { inner: 0, outer: 0 },
  );
  if (side === "both") return forward.inner + forward.outer + back.inner + back.outer;
  return side === "inner" ? forward.inner : back.outer;
}

/**
 * Random controls for a table of `findBorders`: for each pair [A, B], as many spots of A that are on no border as that
 * table has rows for the pair on `side`. Pairs are drawn independently, so a spot can serve several.
 */
export async function selectCoreSpots(
  data: Dataset,
  borders: Table<BorderRow>,
  options: SelectCoreSpotsOptions = {},
): Promise<Table<CoreSpotRow>> {
  const { control, groupBy, pairs, side, seed } = resolveOptions(STEP, options, rules);
  const groups = requireGroups(STEP, data, groupBy);
  if (!(borders instanceof Table))
    throw new CytosolError(
      "BAD_DATA",
      `${STEP} takes the table of findBorders after the Dataset, but got ${describe(borders)}.`,
    );
  const counts = tally(borders, groups);
  const asked = pairs ? pairCodes(STEP, groups, pairs) : [...counts.keys()].map((key) => key.split(" ").map(Number));

  const barcodes = data.cells.strings("barcode");
  const onBorder = new Set(findCells(data.cells, borders.strings("barcode")));
  const inside = range(0, data.nCells).filter((cell) => groups.codes[cell] >= 0 && !onBorder.has(cell));
  const candidates = membersOf(groups.codes, groups.levels.length, inside);
  // Drawing by barcode keeps the order of the cells out of the result.
  for (const own of new Set(asked.map(([own]) => own)))
    candidates[own].sort((a, b) => Number(barcodes[a] > barcodes[b]) - Number(barcodes[a] < barcodes[b]));
  const names = asked.map((pair) => pair.map((code) => groups.levels[code]).join("-"));
  const sizes = asked.map((pair) => wanted(counts, pair, side));

  const drawn = await compute(control, (scope) =>
    asked.map(([own], at) =>
      scope.briefly(() => {
        const out = scope.i32(candidates[own].length);
        scope.call("randomPermutation", { length: out.length, stream: stream(seed, `${STEP} ${names[at]}`), out });
        return [
          ...scope
            .take(out)
            .subarray(0, sizes[at])
            .map((index) => candidates[own][index])
            .sort(),
        ];
      }),
    ),
  );
  const empty = names.filter((_, at) => drawn[at].length === 0);
  const short = names.filter((_, at) => drawn[at].length > 0 && drawn[at].length < sizes[at]);
  if (empty.length > 0 || asked.length === 0)
    control.warn(
      `No core spots for ${listSome(empty) || "any pair"}: the table has no such border, or the first group is all border.`,
    );
  if (short.length > 0) control.warn(`Fewer core spots than border spots for ${listSome(short)}, so all were taken.`);

  const repeated = (end: number) =>
    groupColumn(
      groups,
      drawn.flatMap((cells, at) => cells.map(() => asked[at][end])),
    );
  return spotTable(STEP, data, drawn.flat(), { group: repeated(0), adjacent: repeated(1) });
}
