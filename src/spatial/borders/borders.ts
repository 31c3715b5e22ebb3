import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe } from "../../data/format.ts";
import { listOf, oneOf, optional, Rule, type Rules, resolveOptions } from "../../data/options.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { groupList } from "../../markers/groups.ts";
import {
  type ContactOptions,
  codeOf,
  contactRules,
  findContacts,
  groupColumn,
  requireTissue,
  type Spot,
  spotTable,
} from "./tissue.ts";

export type Side = "inner" | "outer";

export interface PairOptions {
  /** Directed pairs [A, B]. Default: all. */
  pairs?: readonly (readonly [Level, Level])[];
  /** "inner" is the spots of A that touch B, "outer" those of B that touch A. Default "both". */
  side?: Side | "both";
}

export interface FindBordersOptions extends PairOptions, ContactOptions, ControlOptions {}

export interface BorderRow extends Spot {
  /** The group across the border. */
  adjacent: Level;
  /** The group and the adjacent one, as "A-B". */
  pair: string;
  /** "A-B / B-A", which is the same in both directions. */
  border: string;
  /** Whether the spot is in the pair's first group ("inner") or its second. */
  side: Side;
  /** Any third groups that the spot touches, separated by commas. */
  otherGroups: string | null;
}

const pair = new Rule<readonly [Level, Level]>(
  "a pair of groups",
  (value) => groupList().accepts(value) && (value as Level[]).length === 2,
);

export const pairRules = { pairs: optional(listOf(pair)), side: oneOf("inner", "outer", "both").or("both") };
const rules = { ...contactRules, ...pairRules } satisfies Rules<FindBordersOptions>;

export function pairCodes(step: string, groups: Factor, pairs: NonNullable<PairOptions["pairs"]>): [number, number][] {
  return pairs.map(([first, second]) => {
    if (String(first) !== String(second)) return [codeOf(groups, first), codeOf(groups, second)];
    throw new CytosolError(
      "BAD_OPTION",
      `${step}: a border lies between two groups, but a pair has ${describe(first)} twice.`,
    );
  });
}

/**
 * The spots on each side of the borders between groups: for each directed pair its inner spots and then its outer
 * ones. With all pairs and both sides, a spot is listed twice for each group that it touches.
 */
export async function findBorders(data: Dataset, options: FindBordersOptions = {}): Promise<Table<BorderRow>> {
  const { control, pairs, side, ...settings } = resolveOptions("findBorders", options, rules);
  const tissue = requireTissue(control, data, settings);
  const { groups } = tissue;
  const { codes, levels } = groups;
  const asked = pairs && pairCodes("findBorders", groups, pairs);
  const touched = await compute(control, (scope) => findContacts(scope, tissue, settings));

  const keyOf = (own: number, other: number) => own * levels.length + other;
  const spotsOf = new Map<number, number[]>();
  for (let cell = 0; cell < data.nCells; cell++) {
    for (const other of touched(cell)) {
      // Who is among whose nearest is not mutual, so the other direction may have no spots.
      for (const key of [keyOf(codes[cell], other), keyOf(other, codes[cell])])
        if (!spotsOf.has(key)) spotsOf.set(key, []);
      spotsOf.get(keyOf(codes[cell], other))?.push(cell);
    }
  }
  const touching = [...spotsOf.keys()]
    .sort((a, b) => a - b)
    .map((key) => [Math.floor(key / levels.length), key % levels.length]);
  const sides: Side[] = side === "both" ? ["inner", "outer"] : [side];
  const rows = (asked ?? touching).flatMap(([first, second]) =>
    sides.flatMap((side) => {
      const [own, other] = side === "inner" ? [first, second] : [second, first];
      return (spotsOf.get(keyOf(own, other)) ?? []).map((cell) => ({ cell, own, other, side }));
    }),
  );
  if (rows.length === 0)
    control.warn(
      "No spot touches another of these groups, so the table is empty. Check the groups, or raise k or radius.",
    );

  const name = (first: number, second: number) => `${levels[first]}-${levels[second]}`;
  const bothWays = (low: number, high: number) => `${name(low, high)} / ${name(high, low)}`;
  return spotTable(
    "findBorders",
    data,
    rows.map(({ cell }) => cell),
    {
      group: groupColumn(
        groups,
        rows.map(({ own }) => own),
      ),
      adjacent: groupColumn(
        groups,
        rows.map(({ other }) => other),
      ),
      pair: Factor.from(rows.map(({ own, other }) => name(own, other))),
      border: Factor.from(rows.map(({ own, other }) => bothWays(Math.min(own, other), Math.max(own, other)))),
      side: Factor.from(rows.map(({ side }) => side)),
      otherGroups: rows.map(
        ({ cell, other }) =>
          [...touched(cell)].flatMap((code) => (code === other ? [] : [levels[code]])).join(",") || null,
      ),
    },
  );
}
