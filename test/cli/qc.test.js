import { mkdirSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { read } from "../../src/index.ts";
import { rawLibrary, toData } from "../droplets/libraries.js";
import { parseCsv, workingFolder, writeMtxFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
const library = rawLibrary();

describe("cytosol qc", () => {
  beforeAll(() => writeMtxFolder(path("project/raw"), toData(library)));

  it("writes a row for every barcode, the cells that are kept, and a report", async () => {
    const { code, stderr } = await cytosol("qc project/raw -o out --min-counts 500 --mads Infinity");
    expect([code, stderr]).toEqual([0, expect.stringContaining("Kept 40 of 720 barcodes")]);
    const rows = parseCsv(text("out/cells.csv"));
    expect(Object.keys(rows[0]).slice(0, 3)).toEqual(["barcode", "keep", "reasons"]);
    expect(rows.map(({ keep }) => keep)).toEqual(library.map((_, at) => String(at < 40)));
    expect((await read(path("out/data.h5ad"))).nCells).toBe(40);
    const dropped = rows.filter(({ reasons }) => reasons === "minCounts").length;
    expect(text("out/report.html")).toMatch(new RegExp(`Knee .*Dropped: ${dropped}<.*Lun et al`, "s"));
  });

  it("takes scdrake's file, with paths from its project's root, and lets flags override it", async () => {
    mkdirSync(path("project/config/single_sample"), { recursive: true });
    const spots = library.map(
      (_, at) => `cell${at},1,${at >> 4},${2 * (at % 16) + ((at >> 4) % 2)},${87 * (at >> 4)},${100 * (at % 16)}`,
    );
    writeFileSync(path("project/positions.csv"), spots.join("\n"));
    const config = "project/config/single_sample/01_input_qc.yaml";
    writeFileSync(
      path(config),
      "INPUT_DATA:\n  path: raw\nSPATIAL: True\nSPATIAL_LOCKS: positions.csv\nINPUT_QC_KNITR_ECHO: False\n",
    );
    const { code, stderr } = await cytosol(`qc --config ${config} -o spatial --mad-rule any --mads 100`);
    expect([code, stderr]).toEqual([0, expect.stringContaining("Kept 709 of 720")]);
    expect(stderr).toMatch(/only concern R.*removes nothing.*--fixed-rule/s);
    expect(text("spatial/report.html")).toMatch(/INPUT_QC_KNITR_ECHO.*id="qc-tissue"/s);
  });

  it("exits 2 without an input, and 1 for a bad config", async () => {
    expect(await cytosol("qc -o none")).toMatchObject({ code: 2, stderr: expect.stringContaining("needs an input") });
    writeFileSync(path("bad.yaml"), "ARTIFACT: True");
    expect(await cytosol("qc project/raw -o none --config bad.yaml")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("ARTIFACT"),
    });
  });
});
