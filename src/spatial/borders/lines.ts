import { Control, type ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor, type Level } from "../../data/factor.ts";
import { describe, listSome } from "../../data/format.ts";
import {
  checkOptions,
  either,
  integer,
  listOf,
  number,
  oneOf,
  optional,
  Rule,
  type Rules,
  resolveOptions,
} from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { argsort } from "../../engine/numerics/sort.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { groupList, groupName } from "../../markers/groups.ts";
import { measureSteps } from "../graph/grid.ts";
import {
  codeOf,
  contactRules,
  requireTissue,
  type Spot,
  spotTable,
  type Tissue,
  type TissueOptions,
  tissueRules,
} from "./tissue.ts";

type Point = readonly [x: number, y: number];

export interface TraceLinesOptions extends TissueOptions, ControlOptions {
  /** A group, for its centroid, or a position in pixels. */
  from: Level | Point;
  /** The same for the line's end. */
  to: Level | Point;
  /** The spots of a line: those nearest to it. Default 19. */
  count?: number;
  /** But none further from it than this. */
  radius?: number;
  /** Parallel lines on each `side`. They take no spot of an earlier line. Default 0. */
  parallels?: number;
  /** With y growing upwards, "left" is to the left of the direction of travel. Default "left". */
  side?: "left" | "right" | "both";
  /** The distance between lines, in spacings. Default 1.15. */
  laneWidth?: number;
  /** Default: the median distance from a spot to the nearest other. */
  spacing?: number;
  /** Keeps only the lines whose first spot is in one of these groups. */
  startIn?: readonly Level[];
  /** Keeps only the lines whose last spot is in one of these groups. */
  endIn?: readonly Level[];
}

export interface LineRow extends Spot {
  /** "main", "left1", "right1" and so on. */
  line: string;
  /** The line's distance from the main one, positive on the left. */
  offset: number;
  /** From 0 at the line's start to 1 at its end. */
  along: number;
  /** From the line. */
  distance: number;
}

const STEP = "traceLines";
const point = new Rule<Point>("[x, y]", (value) => listOf(number()).accepts(value) && (value as Point).length === 2);
const rules = {
  ...tissueRules,
  from: either(groupName(), point),
  to: either(groupName(), point),
  count: integer({ min: 1 }).or(19),
  radius: contactRules.radius,
  parallels: integer({ min: 0, max: 1000 }).or(0),
  side: oneOf("left", "right", "both").or("left"),
  laneWidth: number({ above: 0 }).or(1.15),
  spacing: optional(number({ above: 0 })),
  startIn: optional(groupList()),
  endIn: optional(groupList()),
} satisfies Rules<TraceLinesOptions>;

function centroids({ groups, positions: { values } }: Tissue, cells: Int32Array): Point[] {
  const sums = groups.levels.map(() => ({ x: 0, y: 0, count: 0 }));
  for (const cell of cells) {
    const sum = sums[groups.codes[cell]];
    if (!sum) continue;
    sum.x += values[2 * cell];
    sum.y += values[2 * cell + 1];
    sum.count++;
  }
  return sums.map(({ x, y, count }) => [x / count, y / count]);
}

/** The mean position of each group in each sample. */
export function groupCentroids(
  data: Dataset,
  options: TissueOptions = {},
): Table<Omit<Spot, "barcode"> & { sample: string | null }> {
  const tissue = requireTissue(
    new Control("groupCentroids"),
    data,
    checkOptions("groupCentroids", options, tissueRules),
  );
  const rows = tissue.samples.flatMap(({ name, cells }) =>
    centroids(tissue, cells).map(([x, y], code) => ({ group: tissue.groups.levels[code], x, y, sample: name ?? null })),
  );
  return Table.fromRows(rows.filter(({ x }) => !Number.isNaN(x)));
}

function onlySample({ samples }: Tissue): Int32Array {
  if (samples.length === 1) return samples[0].cells;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP} crosses one section, but there are ${samples.length}: ${listSome(samples.map(({ name }) => name))}. Keep one with filterCells.`,
  );
}

/** The `count` free spots nearest to a segment, in order along it. They are then no longer free. */
function claimSpots(
  scope: Scope,
  positions: Span<Float64Array>,
  segment: number[],
  free: Set<number>,
  { count, radius = Infinity }: { count: number; radius?: number },
) {
  return scope.temporary(async () => {
    const size = positions.length / 2;
    const out = { along: scope.f64(size), distances: scope.f64(size) };
    await scope.parallel(
      "projectOnSegment",
      { count: size, chunkSize: 2 ** 16 },
      { positions, segment: scope.putAs(Float64Array, segment), ...out },
    );
    const order = (await argsort(scope, out.distances)).view();
    const [along, distances] = [out.along.view(), out.distances.view()];
    const spots = [];
    for (const cell of order) {
      if (spots.length === count || distances[cell] > radius) break;
      if (free.delete(cell)) spots.push({ cell, along: along[cell], distance: distances[cell] });
    }
    return spots.sort((a, b) => a.along - b.along);
  });
}

/** The spots along a straight line across the tissue, and along lines parallel to it. */
export async function traceLines(data: Dataset, options: TraceLinesOptions): Promise<Table<LineRow>> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const tissue = requireTissue(control, data, settings);
  const { groups, positions } = tissue;
  const cells = onlySample(tissue);
  const [[x0, y0], [x1, y1]] = [settings.from, settings.to].map((end) =>
    typeof end === "object" ? end : centroids(tissue, cells)[codeOf(groups, end)],
  );
  const length = Math.sqrt((x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0));
  if (!(length > 0))
    throw new CytosolError(
      "BAD_OPTION",
      `${STEP} needs two different places, but from is ${describe([x0, y0])} and to is ${describe([x1, y1])}.`,
    );
  const [mayStart, mayEnd] = [settings.startIn, settings.endIn].map((names) => {
    const allowed = names?.map((name) => codeOf(groups, name));
    return (spot?: { cell: number }) => spot && (allowed?.includes(groups.codes[spot.cell]) ?? true);
  });
  const lanes = (settings.side === "both" ? ["left", "right"] : [settings.side]).flatMap((side) =>
    Array.from({ length: settings.parallels }, (_, at) => ({
      line: `${side}${at + 1}`,
      lane: side === "left" ? at + 1 : -at - 1,
    })),
  );

  const rows = await compute(control, async (scope) => {
    const spacing = settings.spacing ?? (lanes.length > 0 ? (await measureSteps(scope, positions, cells))[1] : 0);
    const placed = scope.putAs(Float64Array, positions.values);
    const free = new Set(cells);
    const lines = [];
    for (const { line, lane } of [{ line: "main", lane: 0 }, ...lanes]) {
      const offset = lane * (settings.laneWidth * spacing);
      const [dx, dy] = [(offset * (y0 - y1)) / length, (offset * (x1 - x0)) / length];
      const spots = await claimSpots(scope, placed, [x0 + dx, y0 + dy, x1 + dx, y1 + dy], free, settings);
      if (mayStart(spots[0]) && mayEnd(spots.at(-1))) lines.push(spots.map((spot) => ({ ...spot, line, offset })));
    }
    return lines.flat();
  });
  if (rows.length === 0)
    control.warn("No line has spots within the radius and ends in the groups asked for, so the table is empty.");
  const chosen = rows.map(({ cell }) => cell);
  const numbers = (name: "offset" | "along" | "distance") =>
    [name, Float64Array.from(rows, (row) => row[name])] as const;
  return spotTable(STEP, data, chosen, [
    ["group", groups.pick(chosen)],
    ["line", Factor.from(rows.map(({ line }) => line))],
    ...(["offset", "along", "distance"] as const).map(numbers),
  ]);
}
