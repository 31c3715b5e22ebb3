// Node and Deno load dist/bundle, which holds the browser's build of each library. The other tests load the modules.
import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import * as bundled from "../../dist/bundle/index.js";
import * as modules from "../../src/index.ts";
import { workbook } from "../io/tables.js";
import { workingFolder } from "../support/commands.js";
import { describeShared, sharedPath } from "../support/shared.js";
import { quiet } from "../support/warnings.js";
import { ROOT, run, tool } from "./consumer.js";

const { path } = workingFolder();

describe("the bundle", () => {
  it.each([
    ["Node", [process.execPath]],
    ["Deno", [tool("deno"), "run", "--no-lock", "--allow-read"]],
  ])("reads a workbook of several megabytes in %s", async (_, command) => {
    const rows = Array.from({ length: 20_000 }, (_, row) => [`gene${row}`, row]);
    writeFileSync(path("large.xlsx"), workbook({ genes: [["gene", "rank"], ...rows] }));
    writeFileSync(
      path("read.mjs"),
      `import { readTable } from "${ROOT}/dist/bundle/index.js";
      console.log(JSON.stringify((await readTable("large.xlsx")).row(19999)));`,
    );
    expect(JSON.parse((await run(path(), ...command, "read.mjs")).stdout)).toEqual({ gene: "gene19999", rank: 19999 });
  });
});

describeShared("the bundle, on real files", () => {
  const USING_LIBRARIES = [
    "seurat-v4-rda-bzip2",
    "seurat-v5-visiumv2-rds-xz",
    "xenium-parquet",
    "visium-hd-8um",
    "h5ad-visium",
  ];
  it.each(USING_LIBRARIES)("reads %s as the modules do", async (name) => {
    const summary = async (build) => String(await build.read(sharedPath("data/formats", name), quiet));
    expect(await summary(bundled)).toBe(await summary(modules));
  });
});
