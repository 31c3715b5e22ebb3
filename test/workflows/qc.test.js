import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { Embedding, read, readQcConfig, report, runQc, toH5ad } from "../../src/index.ts";
import { plotDroppedCells, plotKnee } from "../../src/plot/index.ts";
import { rawLibrary, toData } from "../droplets/libraries.js";
import { pbmcCounts } from "../support/pbmc.js";
import { describeShared } from "../support/shared.js";
import { quiet } from "../support/warnings.js";

const DEFAULTS = readFileSync(new URL("../fixtures/qc/01_input_qc.yaml", import.meta.url), "utf8");
const configOf = (text) => readQcConfig(new TextEncoder().encode(text));
const library = rawLibrary();
/** Cell i has 10 + i mitochondrial counts of 100, in three genes. */
const graded = toData(Array.from({ length: 30 }, (_, cell) => [10 + cell, 1, 89 - cell, 0]));
const keptOf = async (data, options) => (await runQc(data, { ...quiet, ...options })).data.nCells;

async function withWarnings(data, options) {
  const warnings = [];
  return { ...(await runQc(data, { ...options, onWarning: ({ message }) => warnings.push(message) })), warnings };
}

describeShared("runQc on pbmc3k", () => {
  it("drops 174 cells, and skips emptyDrops with a note", async () => {
    const { data, limits, notes, warnings } = await withWarnings(await pbmcCounts());
    expect([data.nCells, data.nGenes]).toEqual([2700 - 174, 32_738]);
    expect([...limits.numbers("failed")]).toEqual([79, 97, 93]);
    expect([notes, warnings]).toEqual([[expect.stringContaining("looks filtered already")], []]);
  });

  it.each([
    ["&", [17, 8944], [0, 8949], 1],
    ["|", [174, 8958], [2168, 9899], 0],
  ])("removes what scdrake does with %s", async (operator, mad, fixed, nWarnings) => {
    const { options } = await configOf(DEFAULTS.replaceAll('"&"', `"${operator}"`));
    const { stages, warnings } = await withWarnings(await pbmcCounts(), options);
    expect([...stages].slice(1).map(({ nCells, nGenes }) => [2700 - nCells, nGenes])).toEqual([mad, fixed, mad]);
    expect(warnings).toEqual(
      new Array(nWarnings).fill(expect.stringMatching(/fixed filter removes nothing.*"&".*2,168/)),
    );
  });
});

describe("runQc", () => {
  it("gives every barcode of a raw matrix its reasons", async () => {
    const { data, cells, notes } = await runQc(toData(library), {
      ...quiet,
      minCounts: 500,
      retain: 999,
      iterations: 2000,
    });
    expect([cells.length, notes]).toEqual([library.length, []]);
    expect(cells.row(45)).toMatchObject({
      keep: false,
      failsFixed: true,
      reasons: expect.stringMatching(/^lowCounts\+.*minCounts$/),
    });
    expect(cells.row(700)).toMatchObject({ keep: false, reasons: "emptyDroplet", failsMad: null });
    expect(data.cells.strings("barcode")).toEqual(cells.filter(({ reasons }) => reasons === null).strings("barcode"));
    expect(data.history.map(({ step }) => step)).toEqual(["runQc"]);
  });

  it("treats each sample as if alone, whether raw or filtered", async () => {
    const filtered = library.slice(0, 40).map((counts) => counts.map((count) => 50 * count));
    const sample = [...library.map(() => "raw"), ...filtered.map(() => "deep")];
    const options = { ...quiet, seed: 3, iterations: 2000 };
    const { cells, notes } = await runQc(toData([...library, ...filtered], { sample }), options);
    const alone = [(await runQc(toData(library), options)).cells, (await runQc(toData(filtered), options)).cells];
    expect(cells.strings("reasons")).toEqual(alone.flatMap((table) => table.strings("reasons")));
    expect(cells.numbers("emptyPadj").slice(0, library.length)).toEqual(alone[0].numbers("emptyPadj"));
    expect(notes).toEqual([expect.stringContaining('the sample "deep" looks filtered')]);
  });

  it("does not take a few shallow cells, or a shallow panel, for empty droplets", async () => {
    for (const barcodes of [[...library.slice(0, 60), ...library.slice(-5)], library.slice(40)]) {
      const { cells, notes } = await runQc(toData(barcodes), quiet);
      expect([cells.has("emptyPadj"), notes.length]).toEqual([false, 1]);
    }
    await expect(runQc(toData(library.slice(0, 60)), { emptyDrops: true })).rejects.toThrow(/filtered already/);
  });

  it("reports a cell without counts, and spreads no NaN", async () => {
    const { cells, limits, warnings } = await withWarnings(toData([...library.slice(0, 40), library[0].map(() => 0)]));
    expect(cells.row(40)).toMatchObject({ keep: false, reasons: "lowCounts+lowGenes", percentMito: 0, percentRibo: 0 });
    expect(limits.numbers("limit").every(Number.isFinite)).toBe(true);
    expect(warnings).toContainEqual(expect.stringContaining("no counts at all in 1 cell"));
  });

  it("keeps a cell at a fixed threshold, unless failAtLimit", async () => {
    for (const maxMito of [14, 28, 29]) {
      expect(await keptOf(graded, { maxMito })).toBe(maxMito - 9);
      expect(await keptOf(graded, { maxMito, failAtLimit: true })).toBe(maxMito - 10);
    }
    expect(await keptOf(graded, { maxMito: 20, filter: "mad" })).toBe(30);
    expect(await keptOf(graded, { maxMito: 20, minGenes: 4, fixedRule: "all" })).toBe(11);
  });

  it("filters genes on the cells that are kept", async () => {
    const genesOf = async (options) => (await runQc(graded, { ...quiet, ...options })).data.genes.strings("symbol");
    expect(await genesOf({ minCells: 1 })).toEqual(["MT-CO1", "RPL3", "G2"]);
    expect(await genesOf({ minCellShare: 0.5, expressedAt: 25 })).toEqual(["MT-CO1", "G2"]);
    expect(await genesOf({ minCellShare: 0.5, expressedAt: 25, maxMito: 38 })).toEqual(["G2"]);
  });

  it("subsets, and says what went wrong when nothing is left", async () => {
    const data = graded.withCellColumns({ lane: Array.from({ length: 30 }, (_, cell) => cell % 3) });
    expect(await keptOf(data, { subset: { column: "lane", values: ["0"] } })).toBe(10);
    expect(await keptOf(data, { subset: { column: "lane", values: [0], negate: true } })).toBe(20);
    await expect(keptOf(data, { subset: { column: "lane", values: [7] } })).rejects.toThrow(/names 7.*holds 0, 1, 2/);
    await expect(keptOf(data, { minGenes: 9 })).rejects.toThrow(/No cells left.*minGenes 30/);
    await expect(keptOf(data, { minCells: 31 })).rejects.toThrow(/No genes left/);
  });

  it("draws the same figures and report after saving, with dropped spots on the tissue", async () => {
    const pixel = new Embedding(
      Array.from({ length: 60 }, (_, at) => (at % 2 ? at % 7 : at)),
      2,
    );
    const inTissue = Array.from({ length: 30 }, (_, cell) => cell > 1);
    const tissue = graded.withCellColumns({ inTissue }).with({ spatial: { platform: "other", pixel, sections: {} } });
    const { data, cells } = await runQc(tissue, {
      ...quiet,
      maxMito: 35,
      subset: { column: "inTissue", values: ["TRUE", false] },
    });
    expect(cells.row(0).reasons).toBe("offTissue");
    const saved = await read(await toH5ad(data));
    expect((await plotDroppedCells(saved)).toSvg()).toContain("Dropped: 4");
    expect((await plotKnee(saved)).toSvg()).toBe((await plotKnee(data)).toSvg());
    const page = await report(saved);
    expect(page).toContain('id="qc-tissue"');
    expect(page).toContain("Cells with over 35% mitochondrial counts were removed.");
    expect(page).toBe(await report(data));
  });
});

describe("readQcConfig", () => {
  it("gives a key that is left out scdrake's default, and notes those of R", async () => {
    const [full, empty] = [await configOf(DEFAULTS), await configOf("SPATIAL: False")];
    expect(full.options).toEqual(empty.options);
    expect(full.options).toMatchObject({
      filter: "mad",
      madRule: "all",
      maxMito: 20,
      failAtLimit: true,
      minCellShare: 0.01,
    });
    expect([full.notes, empty.notes]).toEqual([[expect.stringContaining("INPUT_QC_KNITR_ECHO")], []]);
  });

  it("reads R's spellings, and switches filters off", async () => {
    const { options } = await configOf(
      'MAX_UMI_CF: .inf\r\nMIN_UMI_CF: -.inf\r\nMIN_FEATURES: "5"\r\nSAVE_DATASET_SENSITIVE_FILTERING: no\r\nMITO_REGEX: ^MT[[:punct:]]',
    );
    expect(options).toMatchObject({ maxCounts: Infinity, minCounts: -Infinity, minGenes: 5, filter: "fixed" });
    expect(["mt-Co1", "MTOR"].map((symbol) => options.mito.test(symbol))).toEqual([true, false]);
    const off = await configOf(
      "ENABLE_CELL_FILTERING: False\nENABLE_GENE_FILTERING: False\nEMPTY_DROPLETS_ENABLED: False",
    );
    const { data } = await runQc(toData(library), { ...off.options, ...quiet });
    expect([data.nCells, data.nGenes]).toEqual([720, 30]);
    expect(await report(await read(await toH5ad(data)))).toContain("No filter of cells was applied.");
  });

  it.each([
    ["MAD_TRESHOLD: 3", /unknown key "MAD_TRESHOLD". Did you mean "MAD_THRESHOLD"/],
    ["INPUT_DATA:\n  pth: x", /INPUT_DATA has the unknown key "pth"/],
    ["ARTIFACT: True", /ARTIFACT is true/],
    ["MIN_UMI: many", /MIN_UMI must be a finite number/],
    ["CUSTOM_FILTERS_OPERATOR: |\n", /in quotes/],
    ["CUSTOM_FILTERS_OPERATOR: &\n", /line 1.*straight quotes/],
    ["MIN_UMI: 1\nMIN_UMI: 2", /unique at line 2/],
    ["MIN_UMI: !code 1 + 1", /Code is not run/],
    ["MITO_REGEX: (", /regular expression/],
    ["INPUT_DATA_SUBSET:\n  values: [a]", /needs the key subset_by/],
    ["# nothing", /has no keys/],
    ["- a list", /key: value/],
  ])("refuses %j", async (text, message) => {
    await expect(configOf(text)).rejects.toThrow(message);
  });
});
