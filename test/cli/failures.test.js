import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { simulate, version, write } from "../../src/index.ts";
import { workingFolder, writeMtxFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
const lastValue = (value) => ({ "matrix.mtx": (lines) => lines.replace(/\d+\n$/, `${value}\n`) });

beforeAll(async () => {
  const tissue = await simulate({ cells: 40, genes: 800, types: 2, poorShare: 0 });
  const folders = {
    small: {},
    cut: { "matrix.mtx": (lines) => lines.slice(0, lines.length / 2) },
    mismatched: { "barcodes.tsv": (lines) => `${lines}extra\n` },
    nan: lastValue("NaN"),
    negative: lastValue(-2),
  };
  for (const [name, edit] of Object.entries(folders)) await writeMtxFolder(path(name), tissue, edit);
  await write(tissue, path("whole.h5ad"));
  writeFileSync(path("cut.h5ad"), readFileSync(path("whole.h5ad")).subarray(0, 20_000));
  writeFileSync(path("mouse.txt"), "Cd3e\nMs4a1\n");
});

describe("bad input", () => {
  it.each([
    ["a missing file", "nowhere.h5", /nowhere\.h5/],
    ["a cut-off .mtx", "cut", /matrix\.mtx.*cut off/],
    ["a cut-off .h5ad", "cut.h5ad", /cut\.h5ad.*cut off/],
    ["mismatched dimensions", "mismatched", /40.*41|41.*40/],
    ["NaN", "nan", /NaN/],
    ["negative counts", "negative", /negative.*-2|-2.*negative/],
    ["no cells left", "small --min-genes 900", /No cells left after QC. Of 40 cells, --min-genes \(900\) removed 40/],
    ["fewer cells than components", "small", /40 cells for 50 components.*--components/],
    ["fewer cells than neighbours", "small --components 5 --neighbors 50", /40.*--neighbors/],
    ["an unknown covariate", "small --components 5 --regress-out percentMyto", /percentMito/],
    ["another species' genes", "small --genes mouse.txt", /None of the listed genes \("Cd3e"/],
  ])("exits 1 on %s, with one line and no output", async (_, args, message) => {
    const { code, stdout, stderr } = await cytosol(`run ${args} -o results/new --quiet`);
    expect(stderr).toMatch(message);
    expect(stderr).toMatch(/^error: .*\n$/);
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    expect(existsSync(path("results"))).toBe(false);
  });

  it("leaves earlier results as they were, also when only the last move would fail", async () => {
    mkdirSync(path("earlier/run.json"), { recursive: true });
    writeFileSync(path("earlier/cells.csv"), "earlier");
    expect((await cytosol("run small -o earlier --components 5")).stderr).toMatch(/Cannot replace .*run\.json/);
    expect(readdirSync(path("earlier")).sort()).toEqual(["cells.csv", "run.json"]);
    expect(text("earlier/cells.csv")).toBe("earlier");
  });

  it("finds an unusable output folder before it reads", async () => {
    const { code, stderr } = await cytosol("run small -o mouse.txt");
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: Cannot write to the folder mouse.txt: a file is in the way/);
  });
});

describe("usage", () => {
  it.each([
    ["", /Commands:/],
    ["rum small", /Did you mean run/],
    ["run small", /--output/],
    ["run small -o out --resolutoin 1", /Did you mean --resolution/],
    ["run small -o out --dims 2.5", /--dims.*whole number/],
    ["run small -o out --components 10 --dims 20", /--dims \(20\) cannot be above --components \(10\)/],
  ])('exits 2 on "cytosol %s"', async (line, message) => {
    const { code, stdout, stderr } = await cytosol(line);
    expect(stderr).toMatch(message);
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(existsSync(path("out"))).toBe(false);
  });

  it("prints the version", async () => {
    expect(await cytosol("--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  });

  it.each(["run", "demo", "info", "markers"])("has examples for %s, and documents each of its flags", async (name) => {
    const { code, stdout } = await cytosol(`${name} --help`);
    expect(code).toBe(0);
    expect(stdout).toContain(`Examples:\n  cytosol ${name} `);
    const manual = readFileSync(new URL("../../docs/reference/commands.md", import.meta.url), "utf8");
    expect(stdout.match(/--[a-z-]+/g).filter((flag) => !manual.includes(flag))).toEqual([]);
  });
});
