import { beforeAll, describe, expect, it } from "vitest";
import { analyze, cdi, read, report, write } from "../../src/index.ts";
import { plotCdi } from "../../src/plot/index.ts";
import { workingFolder } from "../support/commands.js";
import { datasetOf, negativeBinomialCells } from "../support/negative-binomial.js";

const { cytosol, path, text } = workingFolder();
const quick = { minGenes: 1, components: 10, starts: 1, epochs: 5 };
let counts;

beforeAll(async () => {
  counts = datasetOf(negativeBinomialCells(400, 150, { markers: 40 })).withCellColumns({
    donor: Array.from({ length: 400 }, (_, cell) => (cell < 3 ? "tiny" : cell < 200 ? "a" : "b")),
  });
  await write(counts, path("in.h5ad"));
});

describe("resolution auto", () => {
  it("finds the two simulated types, and records the choice in run.json, the report and data.h5ad", async () => {
    expect(
      await cytosol("run in.h5ad -o out --min-genes 1 --components 10 --starts 1 --resolution auto"),
    ).toMatchObject({
      code: 0,
    });
    const { options, clusters, autoResolution } = JSON.parse(text("out/run.json"));
    const lowest = autoResolution.candidates.toSorted((a, b) => a.bic - b.bic)[0];
    expect([clusters, lowest.nClusters]).toEqual([2, 2]);
    expect([options.resolution, autoResolution.resolution]).toEqual([lowest.resolution, lowest.resolution]);

    const saved = await read(path("out/data.h5ad"));
    for (const page of [text("out/report.html"), await report(saved)])
      expect(page).toMatch(/lowest BIC of the Clustering Deviation Index/);
    const { data } = await analyze(saved, { ...quick, resolution: options.resolution, onWarning() {} });
    expect(data.cells.strings("cluster")).toEqual(saved.cells.strings("cluster"));
    expect(await report(data)).not.toMatch(/Clustering Deviation Index/);
  });

  it("counts the batches that are integrated, and scores every cell", async () => {
    const warnings = [];
    const options = { ...quick, resolution: "auto", criterion: "aic", integrate: true, batch: "donor" };
    const { data } = await analyze(counts, { ...options, onWarning: ({ message }) => warnings.push(message) });
    const [direct] = await cdi(data, { batch: "donor", minCells: 1, onWarning() {} });
    expect(direct.aic).toBe(Math.min(...data.metadata.cdi.numbers("aic")));
    expect(new Set(data.metadata.cdi.numbers("nCells"))).toEqual(new Set([data.nCells]));
    expect(warnings).toContainEqual(expect.stringMatching(/no say in CDI's genes: "tiny"/));
  });

  it.each([
    ["--resolution best", /or "auto"/],
    ["--criterion aic", /--criterion applies only where --resolution is "auto"/],
  ])("refuses %s", async (flags, message) => {
    expect(await cytosol(`run in.h5ad -o bad ${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

describe("plotCdi", () => {
  it("names the best labeling and each method", async () => {
    const by = (k) => Array.from({ length: 400 }, (_, cell) => cell % k);
    const scores = await cdi(counts.counts, { Even_k2: by(2), Even_k4: by(4), Odd_k3: by(3) });
    const svg = (await plotCdi(scores)).toSvg();
    for (const word of ["Even_k2", "Odd", "CDI-BIC"]) expect(svg).toContain(`>${word}<`);
    expect(svg).not.toContain("Even_k4");
    await expect(plotCdi(counts)).rejects.toThrow(/the table that cdi gives/);
  });
});
