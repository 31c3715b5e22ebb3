import { describe, expect, it } from "vitest";
import { Dataset, denseMatrix, readGeoMx, Table } from "../../src/index.ts";
import { workbook } from "../io/tables.js";
import { toCells } from "../support/matrices.js";
import { listening } from "./study.js";

const SEGMENTS = ["s1 | 001 | PanCK+", "s1 | 001 | PanCK-", "2b | 002 | Full ROI"];
const COUNTS = [
  ["TargetName", ...SEGMENTS],
  ["A2M", 10, 20, 1300],
  ["NegProbe-WTX", 1.5, 2.25, 3],
  ["NEGR1", 0, 5, 7],
];
const SAMPLES = [
  ["SlideName", "SegmentDisplayName", "pathology", "ROICoordinateX", "ROICoordinateY"],
  ["2b", SEGMENTS[2], "", 5.5, 6],
  ["s1", SEGMENTS[0], "healthy", 1, 2],
  ["s1", SEGMENTS[1], "abnormal", 1, 2],
];
const FEATURES = [
  ["RTS_ID", "TargetName", "Negative"],
  ["r1", "NEGR1", "FALSE"],
  ["r2", "A2M", "FALSE"],
  ["r3", "NegProbe-WTX", "TRUE"],
  ["r4", "NegProbe-WTX", "TRUE"],
];

const text = (rows, delimiter = "\t", end = "\n") => rows.map((row) => row.join(delimiter) + end).join("");
const file = (rows, name = "table.txt") => new File([typeof rows === "string" ? rows : text(rows)], name);
const readAll = (counts = COUNTS, samples = SAMPLES, features = FEATURES, options = {}) =>
  readGeoMx(file(counts, "counts.txt"), {
    samples: file(samples, "segments.txt"),
    features: file(features),
    ...options,
  });

const contentOf = async (data) => ({
  counts: await toCells(data.counts),
  negatives: await toCells(data.assays.negativeProbes.matrix),
  logs: await toCells(data.layers.logCpm),
  cells: [...data.cells],
  genes: [...data.genes],
});

describe("readGeoMx", () => {
  it("joins the tables by name, and sets the negative probes aside", async () => {
    const { heard, onWarning } = listening();
    const data = await readAll(COUNTS, SAMPLES, FEATURES, { onWarning });
    expect(data.cells.strings("barcode")).toEqual(SEGMENTS);
    expect([...data.cells.column("pathology")]).toEqual(["healthy", "abnormal", null]);
    expect(data.genes.strings("RTS_ID")).toEqual(["r2", "r1"]);
    expect((await toCells(data.counts)).flat()).toEqual([10, 0, 20, 5, 1300, 7]);
    expect((await toCells(data.assays.negativeProbes.matrix)).flat()).toEqual([1.5, 2.25, 3]);
    expect([...data.spatial.pixel.point(2)]).toEqual([5.5, 6]);
    expect(heard).toEqual([]);
  });

  it("reads the same from a workbook, whatever its sheets are called", async () => {
    const expected = await contentOf(await readAll());
    const notes = [["Dataset name", "kidney"]];
    const exported = workbook({
      notes,
      SegmentProperties: SAMPLES,
      TargetProperties: FEATURES,
      TargetCountMatrix: COUNTS,
    });
    expect(await contentOf(await readGeoMx(exported))).toEqual(expected);
    expect(await contentOf(await readGeoMx(exported, { samples: exported, features: exported }))).toEqual(expected);
    const renamed = workbook({ notes, c: FEATURES, b: SAMPLES, a: COUNTS });
    expect(await contentOf(await readGeoMx(renamed))).toEqual(expected);
    expect(await contentOf(await readGeoMx(file(COUNTS), { samples: exported, features: renamed }))).toEqual(expected);
    await expect(readGeoMx(exported, { sheet: "absent" })).rejects.toThrow('There is no sheet "absent"');
  });

  it("reads the same as a European spreadsheet saves it", async () => {
    const saved = (rows) =>
      `\ufeffKidney study\r\n\r\n${text(rows, ";", "\r\n").replace(/(\d)\.(\d)/g, "$1,$2")};;;\r\n`;
    expect(await contentOf(await readAll(saved(COUNTS), saved(SAMPLES), saved(FEATURES)))).toEqual(
      await contentOf(await readAll()),
    );
  });

  it("reads the same from memory", async () => {
    const expected = await contentOf(await readAll());
    const toTable = ([names, ...rows]) => new Table(names.map((name, at) => [name, rows.map((row) => row[at])]));
    const tables = { samples: file(SAMPLES), features: file(FEATURES) };
    expect(await contentOf(await readGeoMx(toTable(COUNTS), tables))).toEqual(expected);
    const counts = denseMatrix({ nCells: 3, nGenes: 3, values: [10, 1.5, 0, 20, 2.25, 5, 1300, 3, 7] });
    const given = new Dataset({
      counts,
      cells: { barcode: SEGMENTS },
      genes: { id: ["A2M", "NegProbe-WTX", "NEGR1"] },
    });
    expect(await contentOf(await readGeoMx(given, tables))).toEqual(expected);
  });

  it("finds the segments under another heading, and as R rewrites their names", async () => {
    const counts = [
      ["gene", "s1...001...Geo", "X2b...002"],
      ["A2M", 10, 20],
      ["NEGR1", 3, 0],
    ];
    const data = await readAll(counts, [
      ["slide", "AOI"],
      [2, "2b | 002"],
      [1, "s1 | 001 | Geo"],
    ]);
    expect([...data.cells]).toEqual([
      { barcode: "s1 | 001 | Geo", slide: 1 },
      { barcode: "2b | 002", slide: 2 },
    ]);
  });

  it("passes over a row of totals and another letter case", async () => {
    const { heard, onWarning } = listening();
    const counts = COUNTS.with(
      0,
      COUNTS[0].map((name) => name.toUpperCase()),
    );
    const data = await readAll(counts, [...SAMPLES, ["Total", "", "", 7.5, 10]], FEATURES, { onWarning });
    expect(data.cells.strings("barcode")).toEqual(SEGMENTS);
    expect(heard).toEqual([expect.stringContaining("Left out 1 row of segments.txt")]);
  });

  it("lists the segments that either table lacks", async () => {
    const samples = SAMPLES.map((row) => row.map((field) => (field === SEGMENTS[1] ? "s9 | 009" : field)));
    await expect(readAll(COUNTS, samples)).rejects.toThrow(
      '1 segment in counts.txt, but not in segments.txt: "s1 | 001 | PanCK-". 1 segment in segments.txt, but not in counts.txt: "s9 | 009".',
    );
    await expect(readAll(COUNTS, [...SAMPLES, SAMPLES[1]])).rejects.toThrow('repeats "2b | 002 | Full ROI"');
    await expect(readAll(COUNTS, FEATURES)).rejects.toThrow("No column of segments.txt names the segments");
  });

  it.each(["NegProbe-CTP01", "Negative Probe", "neg_control 2"])("knows %s for a negative probe", async (name) => {
    const counts = [...COUNTS.map((row) => row.with(0, row[0].replace("NegProbe-WTX", name))), [name, 1, 1, 1]];
    const data = await readGeoMx(file(counts));
    expect(data.genes.strings("id")).toEqual(["A2M", "NEGR1"]);
    expect(data.assays.negativeProbes.genes.strings("id")).toEqual([name, `${name}_1`]);
  });

  it("takes a protein panel without negative probes, or with those that are marked or named", async () => {
    const panel = [COUNTS[0], ["CD45", 9, 8, 7], ["Rb IgG", 1, 2, 1], ["Ki-67", 4, 5, 6]];
    const { heard, onWarning } = listening();
    expect((await readGeoMx(file(panel), { onWarning })).nGenes).toBe(3);
    expect(heard).toEqual([]);
    const features = () =>
      file([
        ["TargetName", "CodeClass"],
        ["CD45", "Endogenous"],
        ["Rb IgG", "Negative"],
        ["Ki-67", "Endogenous"],
      ]);
    expect((await readGeoMx(file(panel), { features: features() })).genes.strings("id")).toEqual(["CD45", "Ki-67"]);
    expect((await readGeoMx(file(panel), { features: features(), negativeProbes: [] })).nGenes).toBe(3);
    expect((await readGeoMx(file(panel), { negativeProbes: ["Rb IgG"] })).nGenes).toBe(2);
    await expect(readGeoMx(file(panel), { negativeProbes: ["Rb IgE"] })).rejects.toThrow('Did you mean "Rb IgG"?');
  });

  it("lists a target's several probes, and warns of a target without any, and of fractions", async () => {
    const { heard, onWarning } = listening();
    const features = [FEATURES[0], FEATURES[2], ["r5", "A2M", "FALSE"]];
    const data = await readAll(COUNTS.with(1, ["A2M", 10.5, 20, 1300]), SAMPLES, features, { onWarning });
    expect([...data.genes.column("RTS_ID")]).toEqual(["r2; r5", null]);
    expect(heard).toEqual([expect.stringContaining('1 target ("NEGR1")'), expect.stringContaining("have fractions")]);
  });
});
