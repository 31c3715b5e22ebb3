import { existsSync, writeFileSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { Control } from "../../src/data/control.ts";
import { findDomains, normalize, simulate } from "../../src/index.ts";
import { plotDomains, plotSubspots } from "../../src/plot/index.ts";
import { affordable, methodForSize } from "../../src/workflows/domains/options.ts";
import { parseCsv, workingFolder, writeMtxFolder } from "../support/commands.js";
import { toCells, toSparse } from "../support/matrices.js";
import { adjustedRandIndex } from "../support/numbers.js";
import { quiet } from "../support/warnings.js";

const { path, text, cytosol } = workingFolder();
let data;

beforeAll(async () => {
  data = await simulate({ cells: 400, genes: 300, types: 3, domains: 3, poorShare: 0 });
  const counts = (await toCells(data.counts)).map((row, spot) => (spot === 5 ? row.map(() => 0) : row));
  await writeMtxFolder(path("counts"), data.with({ counts: toSparse(counts) }));
  const rows = data.cells.strings("barcode").map((barcode, spot) => [barcode, ...data.spatial.pixel.point(spot)]);
  writeFileSync(path("xy.csv"), ["barcode,x,y", ...rows.filter((_, spot) => spot !== 9)].join("\n"));
});

it.each(["bayesspace", "banksy"])("gives every spot a row by %s", async (method) => {
  const { code, stdout, stderr } = await cytosol(
    `domains counts --positions xy.csv -k 3 --method ${method} --iterations 300`,
  );
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/^barcode,domain,/);
  const rows = parseCsv(stdout);
  expect(rows.map((row) => row.barcode)).toEqual([...data.cells.strings("barcode")]);
  expect(rows[5]).toMatchObject({ status: "no counts", domain: expect.stringMatching(/\d/) });
  expect(rows[9]).toMatchObject({ status: "no position", domain: "" });
  expect(
    adjustedRandIndex(
      rows.map((row) => row.domain),
      data.cells.strings("trueDomain"),
    ),
  ).toBeGreaterThan(0.4);
});

it("reports the q curve and the methods", async () => {
  const { code, stderr } = await cytosol(
    "domains counts --positions xy.csv --tune 2-5 --starts 1 --iterations 200 --report-dir out -o d.csv",
  );
  expect(code, stderr).toBe(0);
  expect(parseCsv(text("out/curve.csv"))).toHaveLength(4);
  expect(existsSync(path("out/data.h5ad"))).toBe(true);
  expect(text("out/report.html")).toMatch(/Spatial domains.*Number of domains.*by BayesSpace \(Zhao/s);
  expect(text("out/report.html")).toMatch(/Domains come from the same data/);
});

it("refuses bad usage and input without positions", async () => {
  expect(await cytosol("domains counts -k 3 --method banksy --enhance")).toMatchObject({ code: 2, stdout: "" });
  expect(await cytosol("domains counts -k 3")).toMatchObject({ code: 1, stderr: expect.stringMatching(/--positions/) });
  await expect(findDomains(data, {})).rejects.toThrow(/needs k/);
});

it("refuses pixels that are given as array positions, and says how to give them", async () => {
  const rows = data.cells
    .strings("barcode")
    .map((barcode, spot) => [barcode, ...data.spatial.pixel.point(spot).map(Math.round)]);
  writeFileSync(path("array.csv"), ["barcode,array_col,array_row", ...rows].join("\n"));
  expect(await cytosol("domains counts --positions array.csv -k 3")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/probably pixels.*--positions a table of only barcode, x and y/),
  });
});

it.each([
  ["domains.h5ad", /^error: Cannot write a Table to domains.h5ad/],
  ["none/domains.csv", /^error: .*its folder does not exist/],
])("refuses to write %s before any work", async (output, message) => {
  const { code, stderr } = await cytosol(`domains counts --positions xy.csv -k 3 -o ${output}`);
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
});

it("takes logs without counts, and draws a triangle for each subspot", async () => {
  const logs = (await normalize(data)).with({ counts: undefined });
  const options = { k: 3, iterations: 100, starts: 1, enhance: true, enhanceIterations: 50, ...quiet };
  const result = await findDomains(logs, options);
  expect((await plotSubspots(result.subspots)).toSvg().match(/M[\d.,]+ [\d.,]+ [\d.,]+z/g)).toHaveLength(2400);
  expect((await plotDomains(result.data)).toSvg()).toMatch(/Probability/);
  expect(
    (await findDomains(result.data, { k: 3, method: "banksy", starts: 1 })).data.cells.has("domainProbability"),
  ).toBe(false);
});

it("says what it does about very many spots", () => {
  const warnings = [];
  const control = new Control("test", { onWarning: ({ message }) => warnings.push(message) });
  expect([4000, 400_000].map((spots) => methodForSize(control, spots))).toEqual(["bayesspace", "banksy"]);
  expect([4000, 400_000].map((spots) => affordable(control, "iterations", spots, 50_000, 1.5e9))).toEqual([
    50_000, 3500,
  ]);
  expect(warnings).toEqual([expect.stringMatching(/BANKSY is used/), expect.stringMatching(/3,500 iterations/)]);
});
