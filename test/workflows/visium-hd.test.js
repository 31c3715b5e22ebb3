import { beforeAll, describe, expect, it } from "vitest";
import { writeVisiumHd } from "../../bench/data/visium-hd.js";
import { analyze, merge, read, simulate } from "../../src/index.ts";
import { parseCsv, workingFolder } from "../support/commands.js";
import { adjustedRandIndex } from "../support/numbers.js";

const { path, text, cytosol } = workingFolder();
const TISSUE = { genes: 400, types: 4, domains: 2, layout: "square" };
const truthOf = new Map();
const truth = (rows, column) => rows.map(({ barcode }) => truthOf.get(barcode)[column]);
const agreement = (rows, found, column) =>
  adjustedRandIndex(
    rows.map((row) => row[found]),
    truth(rows, column),
  );

beforeAll(async () => {
  const bins = await simulate({ ...TISSUE, cells: 2500, depth: 300 });
  for (const [bin, barcode] of (await writeVisiumHd(path("outs"), bins, 16)).entries())
    truthOf.set(barcode, bins.cells.row(bin));
  await writeVisiumHd(path("fine"), await simulate({ ...TISSUE, cells: 6400, depth: 2 }), 2);
});

describe("run on Visium HD", () => {
  it("keeps shallow bins, projects from a sketch, finds domains, and says so", async () => {
    const { code, stderr } = await cytosol(
      "run outs -o out --sketch 800 --domains 2 --other-resolutions 1 --components 15",
    );
    expect(code, stderr).toBe(0);
    const bins = parseCsv(text("out/cells.csv"));
    expect(bins.length).toBeGreaterThan(2400);
    expect(Object.keys(bins[0])).toEqual(expect.arrayContaining(["clusterScore", "cluster_1", "inSketch"]));
    expect(agreement(bins, "cluster", "cellType")).toBeGreaterThan(0.9);
    expect(agreement(bins, "domain", "trueDomain")).toBeGreaterThan(0.8);
    expect(JSON.parse(text("out/run.json"))).toMatchObject({
      options: { binSize: 16, minGenes: 20, maxMito: 50, sketch: 800 },
      domains: 2,
    });
    expect(text("out/report.html")).toMatch(/found in a sketch of 800 of the 2,\d+ bins/);
  });

  it("makes a size that the folder lacks, and takes each flag over its own choice", async () => {
    const { code, stderr } = await cytosol(
      "run fine -o coarse --bin-size 20 --min-genes 5 --max-mito 90 --no-domains --components 5",
    );
    expect(code, stderr).toBe(0);
    const { options, cells, domains } = JSON.parse(text("coarse/run.json"));
    expect(options).toMatchObject({ binSize: 20, minGenes: 5, maxMito: 90 });
    expect([cells.read, domains, options.sketch]).toEqual([64, undefined, undefined]);
  });
});

describe("analyze on Visium HD", () => {
  const quick = { components: 10, epochs: 10, starts: 1 };

  it("sums bins of 2 µm to 8, finds domains, and warns that they are shallow", async () => {
    const warnings = [];
    const { data } = await analyze(await read(path("fine")), {
      ...quick,
      onWarning: ({ message }) => warnings.push(message),
    });
    expect(data.cells.row(0).barcode).toBe("s_008um_00000_00000-1");
    expect([data.cells.has("domain"), data.cells.has("inSketch")]).toEqual([true, false]);
    expect(warnings).toContainEqual(expect.stringMatching(/median bin of 8 µm has only \d+ counts.*binSize to 16/));
  });

  it("sketches each slide of an integration", async () => {
    const slide = await read(path("outs"));
    const [a, b] = [0, 1].map((half) => slide.filterCells((_, bin) => bin % 2 === half));
    const { data } = await analyze(await merge({ a, b }), { ...quick, integrate: true, sketch: 300, domains: false });
    expect([
      ...data
        .filterCells((bin) => bin.inSketch)
        .cells.factor("sample")
        .sizes(),
    ]).toEqual([300, 300]);
    const bins = Array.from(data.cells, (bin) => ({ ...bin, barcode: bin.originalBarcode }));
    expect(agreement(bins, "cluster", "cellType")).toBeGreaterThan(0.9);
  });

  it("refuses options that cannot apply, before any work", async () => {
    const bins = await read(path("outs"));
    await expect(analyze(bins, { sketch: 500, tsne: true })).rejects.toThrow(/cannot place further cells/);
    await expect(analyze(bins, { domains: false, lambda: 0.5 })).rejects.toThrow(/needs the option domains/);
    await expect(analyze(bins, { binSize: 24 })).rejects.toThrow(/16 or 32/);
    await expect(analyze(bins.with({ spatial: undefined }), { domains: true })).rejects.toThrow(/needs positions/);
  });
});
