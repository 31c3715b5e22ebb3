import { writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { doubletFinder } from "../../src/droplets/doublets/doublet-finder.ts";
import { findDoublets } from "../../src/droplets/doublets/find-doublets.ts";
import { read, report, write } from "../../src/index.ts";
import { plotDoubletScores, plotPkSweep } from "../../src/plot/figures/doublets.ts";
import { callsOf, countOf, mixture, scoresOf } from "../droplets/doublets/support.js";
import { parseCsv, workingFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
let data;
beforeAll(async () => {
  ({ data } = await mixture(200));
  await write(data, path("in.h5ad"));
});

describe("cytosol doublets", () => {
  it("writes what findDoublets gives, for the samples of a file", async () => {
    const sample = data.cells.strings("barcode").map((_, cell) => `lane${cell % 2}`);
    const lines = data.cells.strings("barcode").map((barcode, cell) => `${barcode},${sample[cell]}`);
    writeFileSync(path("lanes.csv"), ["barcode,lane", ...lines.reverse()].join("\n"));
    const rows = parseCsv(
      (await cytosol("doublets in.h5ad --sample lanes.csv --seed 3 --artificial-doublets 200")).stdout,
    );
    expect(Object.keys(rows[0])).toEqual(["barcode", "score", "class", "status", "sample"]);
    const expected = await findDoublets(data.withCellColumns({ sample }), { seed: 3, artificialDoublets: 200 });
    expect(rows.map(({ score }) => Number(score))).toEqual([...scoresOf(expected)]);
  });

  it("runs DoubletFinder, and refuses the other method's flags", async () => {
    const { stdout } = await cytosol(
      "doublets in.h5ad --method doubletfinder --pk 0.05 --expected-doublets 9 --no-sample",
    );
    expect(parseCsv(stdout).filter((row) => row.class === "doublet")).toHaveLength(9);
    expect(await cytosol("doublets in.h5ad --pk 0.05")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--pk does not apply"),
    });
  });

  it("run --remove-doublets drops the calls, and its report says so", async () => {
    expect(
      (await cytosol("run in.h5ad -o out --remove-doublets --min-genes 0 --min-cells 0 --max-mito 100")).code,
    ).toBe(0);
    const called = callsOf(await findDoublets(data));
    expect(countOf(called)).toBeGreaterThan(0);
    const singlets = data.cells.strings("barcode").filter((_, cell) => !called[cell]);
    expect(parseCsv(text("out/cells.csv")).map(({ barcode }) => barcode)).toEqual(singlets);
    for (const words of [
      `${countOf(called)} were called doublets and removed`,
      "scDblFinder method (Germain",
      "Kept singlets",
    ])
      expect(text("out/report.html")).toContain(words);
  });
});

describe("doublets in figures", () => {
  it("survive an .h5ad, and need their step", async () => {
    const found = await doubletFinder(data);
    await write(found, path("found.h5ad"));
    const back = await read(path("found.h5ad"));
    for (const plot of [plotDoubletScores, plotPkSweep]) {
      expect((await plot(back)).toSvg()).toBe((await plot(found)).toSvg());
      await expect(plot(data)).rejects.toMatchObject({ code: "MISSING_STEP" });
    }
    expect(await report(back)).toContain("DoubletFinder method (McGinnis");
  });
});
