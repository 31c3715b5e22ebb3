import { describe, expect, it } from "vitest";
import {
  composition,
  findBorders,
  findDepthLayers,
  findNeighborhoods,
  groupCentroids,
  markSpots,
  selectCoreSpots,
  traceLines,
} from "../../src/index.ts";
import { plotBorders } from "../../src/plot/index.ts";
import { expectClose, sameOnAnyThreads } from "../support/numbers.js";
import { describeShared, readReference } from "../support/shared.js";
import { placed, readDlpfc, squareGrid } from "../support/tissue.js";
import { quiet } from "../support/warnings.js";

const texts = (rows, ...names) => Array.from(rows, (row) => names.map((name) => row[name]).join("|"));
const sorted = (rows, ...names) => texts(rows, ...names).sort();

// Six rows: A has the columns 0 to 4, B the column 5, and C the columns 6 to 11.
const points = squareGrid(6, 12);
const stripes = placed(points, { domain: points.map(([x]) => (x < 5 ? "A" : x === 5 ? "B" : "C")) });
const touching = { k: 4, radius: 1 };
const columnsOf = (table) => [...new Set(table.numbers("x"))].sort((a, b) => a - b);

describe("borders", () => {
  it("lists the inner and then the outer spots of a pair, with any third group", async () => {
    const borders = await findBorders(stripes, { ...touching, pairs: [["A", "B"]] });
    const rows = texts(borders, "x", "group", "adjacent", "pair", "border", "side", "otherGroups");
    expect(rows).toEqual([
      ...Array(6).fill("4|A|B|A-B|A-B / B-A|inner|"),
      ...Array(6).fill("5|B|A|B-A|A-B / B-A|outer|C"),
    ]);
    expect((await findBorders(stripes, touching)).length).toBe(2 * 4 * 6);
  });

  it("depends on neither the order of the spots nor the threads, even where distances tie", async () => {
    const reversed = stripes.selectCells([...points.keys()].reverse());
    const results = async (data) => {
      const borders = await findBorders(data, { k: 7 });
      const tables = [
        borders,
        await selectCoreSpots(data, borders, { ...quiet, side: "inner" }),
        await findNeighborhoods(data, { k: 7 }),
      ];
      return tables.map((table) => sorted(table, ...table.names));
    };
    expect(await results(reversed)).toEqual(await sameOnAnyThreads(() => results(stripes)));
  });

  it("stays within samples, and ignores spots without a label", async () => {
    const split = stripes.withCellColumns({ sample: points.map(([x]) => (x < 5 ? "left" : "right")) });
    expect(columnsOf(await findBorders(split, touching))).toEqual([5, 6]);
    const warnings = [];
    const gap = stripes.withCellColumns({ domain: points.map(([x]) => (x < 5 ? "A" : x === 5 ? "" : "C")) });
    expect((await findBorders(gap, { ...touching, onWarning: (warning) => warnings.push(warning) })).length).toBe(0);
    expect(warnings).toHaveLength(1);
    await expect(traceLines(split, { from: "A", to: "C" })).rejects.toThrow(/one section, but there are 2/);
  });

  it("draws as many core spots as a border has, by the seed", async () => {
    const borders = await findBorders(stripes, touching);
    const draw = (seed) => selectCoreSpots(stripes, borders, { pairs: [["A", "B"]], side: "inner", seed });
    const cores = await draw(1);
    expect(new Set(cores.strings("barcode")).size).toBe(6);
    expect(Math.max(...cores.numbers("x"))).toBeLessThan(4);
    expect(await draw(1)).toEqual(cores);
    expect(await draw(2)).not.toEqual(cores);
  });

  it.each([
    ["B", "A"],
    ["A", "C"],
  ])("gives an empty table and a warning where %s-%s has no core spots", async (...pair) => {
    const warnings = [];
    const options = { pairs: [pair], onWarning: ({ message }) => warnings.push(message) };
    const cores = await selectCoreSpots(stripes, await findBorders(stripes, touching), options);
    expect([cores.length, cores.names]).toEqual([0, ["barcode", "x", "y", "group", "adjacent"]]);
    expect(warnings).toEqual([expect.stringContaining(`No core spots for "${pair.join("-")}"`)]);
  });

  it("layers groups by depth", async () => {
    const { cells } = await findDepthLayers(stripes, touching);
    expect([...cells.numbers("depth").subarray(0, 12)]).toEqual([4, 3, 2, 1, 0, 0, 0, 1, 2, 3, 4, 5]);
    expect(
      cells
        .strings("depthLayer")
        .slice(0, 12)
        .map((layer) => layer[0])
        .join(""),
    ).toBe("cciibbbiiicc");
    const alone = await findDepthLayers(
      stripes.filterCells((cell) => cell.domain === "A"),
      touching,
    );
    expect(new Set(texts(alone.cells, "depth", "depthLayer"))).toEqual(new Set(["NaN|core"]));
  });

  it("takes a group's whole rim, however much longer than k, and counts any column in it", async () => {
    const neighborhoods = await findNeighborhoods(stripes, { groups: ["B"], ...touching });
    expect([neighborhoods.length, columnsOf(neighborhoods)]).toEqual([12, [4, 6]]);
    const data = stripes.withCellColumns({ half: points.map(([, y]) => (y < 4 ? "top" : null)) });
    expect([...composition(data, { by: "half", neighborhoods })]).toEqual([
      { group: "B", label: "top", count: 8, proportion: 2 / 3 },
      { group: "B", label: null, count: 4, proportion: 1 / 3 },
    ]);
    expect(texts(composition(data, { by: "half" }), "group", "label", "count").slice(0, 3)).toEqual([
      "A|top|20",
      "A||10",
      "B|top|4",
    ]);
  });

  it("traces parallel lines, and keeps those with the right ends", async () => {
    const line = { from: [0, 2], to: [11, 2], count: 12, parallels: 1, side: "both", laneWidth: 1 };
    const lines = await traceLines(stripes, line);
    const expected = [
      ["main", 2, 0],
      ["left1", 3, 1],
      ["right1", 1, -1],
    ].flatMap((lane) => [...Array(12).keys()].map((x) => [x, ...lane].join("|")));
    expect(texts(lines, "x", "line", "y", "offset")).toEqual(expected);
    expect((await traceLines(stripes, { ...line, startIn: ["A"], endIn: ["C"] })).length).toBe(36);
    expect((await traceLines(stripes, { ...line, ...quiet, endIn: ["A"] })).length).toBe(0);
    await expect(traceLines(stripes, { from: "A", to: "A" })).rejects.toThrow(/two different places/);
  });

  it("writes a table back to the cells, and draws it", async () => {
    const borders = await findBorders(stripes, { ...touching, side: "inner" });
    const { cells } = markSpots(stripes, borders, { key: "edge" });
    expect(texts(cells, "edge", "edgeAdjacent").slice(3, 8)).toEqual([
      "false|",
      "true|B",
      "true|C",
      "true|B",
      "false|",
    ]);
    expect((await plotBorders(stripes, borders, { colorBy: "border" })).toSvg()).toMatch(/A-B \/ B-A.*other spots/s);
    await expect(findBorders(stripes, { pairs: [["A", "D"]] })).rejects.toThrow(/no spot in the group "D"/);
  });
});

describeShared("borders against Battlefield", () => {
  const section = async () => (await readDlpfc()).filterCells((cell) => cell.layer);
  const reference = (name) => readReference(`battlefield/${name}`);
  const near = { groupBy: "layer", radius: 170 };

  it.each([
    ["borders_k6_dist170.tsv.gz", near],
    ["borders_k6_inner_nodist.tsv", { groupBy: "layer", side: "inner" }],
  ])("gives %s", async (name, options) => {
    const borders = await findBorders(await section(), options);
    expect(sorted(borders, "barcode", "x", "y", "pair", "border", "group", "adjacent", "otherGroups", "side")).toEqual(
      sorted(
        reference(name),
        "spot_id",
        "x",
        "y",
        "directed_pair",
        "undirected_pair",
        "cluster",
        "interface",
        "other_adjacent_borders",
        "mode",
      ),
    );
  });

  it.each(["inner", "outer", "both"])("draws as many %s core spots", async (side) => {
    const data = await section();
    const borders = await findBorders(data, near);
    const cores = await selectCoreSpots(data, borders, { ...quiet, groupBy: "layer", side });
    const expected = reference("core_counts.tsv").filter(({ mode }) => mode === side);
    expect(sorted(cores, "group", "adjacent")).toEqual(
      expected.flatMap((row) => Array(row.n_returned).fill(`${row.cluster}|${row.interface}`)).sort(),
    );
    const onBorder = new Set(borders.strings("barcode"));
    expect(cores.strings("barcode").filter((barcode) => onBorder.has(barcode))).toEqual([]);
  });

  it("gives its layers", async () => {
    const { cells } = await findDepthLayers(await section(), near);
    expect(sorted(cells, "barcode", "layer", "depthLayer")).toEqual(
      sorted(reference("layers_k6_dist170.tsv"), "spot_id", "cluster", "layer"),
    );
  });

  it("gives its bands, their composition, and a spot's surroundings", async () => {
    const data = await section();
    const neighborhoods = await findNeighborhoods(data, { groupBy: "layer", k: 3000, radius: 300 });
    const names = ["spot_id", "cluster", "neighborhood"];
    expect(sorted(neighborhoods, "barcode", "around", "group")).toEqual(
      sorted(reference("neighborhood_k3000_dist300.tsv"), ...names),
    );
    const [counts, expected] = [
      composition(data, { groupBy: "layer", neighborhoods }),
      reference("neighborhood_counts_k3000_dist300.tsv"),
    ];
    expect(texts(counts, "group", "label", "count")).toEqual(texts(expected, "cluster", "neighborhood", "count"));
    expectClose(
      counts.numbers("proportion"),
      expected.map((row) => row.proportion),
      1e-9,
    );
    const around = await findNeighborhoods(data, { groupBy: "layer", spots: [data.cells.row(0).barcode], k: 18 });
    expect(sorted(around, "barcode", "around", "group")).toEqual(
      sorted(reference("neighborhood_point_k18.tsv"), ...names),
    );
  });

  it("gives its centroids and, with its spacing, its lines", async () => {
    const data = await section();
    const places = (rows) => [...rows].flatMap(({ x, y }) => [x, y]);
    expectClose(places(groupCentroids(data, { groupBy: "layer" })), places(reference("centroids.tsv")), 1e-9);
    const lines = await traceLines(data, {
      groupBy: "layer",
      from: "Layer1",
      to: "WM",
      count: 40,
      parallels: 2,
      side: "both",
      spacing: 137.9275172,
    });
    const expected = reference("trajectories.tsv");
    expect(texts(lines, "barcode", "group", "line")).toEqual(
      texts(expected, "spot_id", "cluster", "trajectory_id").map((row) => row.replace("_", "")),
    );
    // The spacing's ten digits leave 1e-7 of a pixel.
    for (const [ours, theirs] of [
      ["distance", "dist_to_seg"],
      ["along", "pos_on_seg"],
      ["offset", "offset"],
    ])
      expectClose(
        lines.numbers(ours),
        expected.map((row) => row[theirs]),
        1e-6,
      );
  });
});
