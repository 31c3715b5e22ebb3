import { writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { METHODS } from "../../src/cli/spatial-genes/methods.ts";
import { moransI, normalize, write } from "../../src/index.ts";
import { plotSpatialGenes } from "../../src/plot/index.ts";
import { parseCsv, workingFolder, writeMtxFolder } from "../support/commands.js";
import { spatialGenes } from "../support/spatial-genes.js";
import { placed, squareGrid } from "../support/tissue.js";

const { cytosol, path, text } = workingFolder();
const points = squareGrid(12, 12);
const data = spatialGenes({ tissue: placed(points), nGenes: 30, nSpatial: 2, fold: 10, mean: 10 });
const run = (flags) => cytosol(`spatial-genes counts --positions spots.csv ${flags}`);

beforeAll(async () => {
  await writeMtxFolder(path("counts"), data);
  writeFileSync(path("spots.csv"), ["barcode,x,y", ...points.map((point, spot) => `spot${spot},${point}`)].join("\n"));
  writeFileSync(path("panel.txt"), "none9\ngradient1\nabsent\n");
});

describe("cytosol spatial-genes", () => {
  it.each(Object.keys(METHODS))("finds a gradient from raw counts with --method %s", async (method) => {
    const { code, stdout } = await run(`--method ${method}`);
    const rows = parseCsv(stdout);
    expect([code, rows.length]).toEqual([0, 30]);
    expect(Object.keys(rows[0]).slice(0, 5)).toEqual(["gene", "statistic", "pval", "padj", "status"]);
    expect(rows[1]).toMatchObject({ gene: "gradient1", status: "ok" });
    expect(Number(rows[1].pval)).toBeLessThan(0.05);
  });

  it("normalises by all genes before it tests the listed ones, and draws them", async () => {
    const { stdout, stderr } = await run("--genes panel.txt --plot top.svg --top 1");
    const logs = await normalize(data);
    expect(stdout).toBe((await moransI(logs, { genes: [1, 9] })).toCsv());
    expect((await run("--no-ranks")).stdout).toBe((await moransI(logs, { ranks: false })).toCsv());
    expect(stderr).toMatch(/Left out 1 listed gene.*absent[\s\S]*Tested 2 genes, 1 with padj under 0.05/);
    expect(text("top.svg")).toContain("gradient1");
    expect(text("top.svg")).not.toContain("none9");
  });

  it("takes logs without counts, and gives the same table from a checkpoint", async () => {
    await write((await normalize(data)).with({ counts: undefined }), path("logs.h5ad"));
    const line = "spatial-genes logs.h5ad --method ising --iterations 200 --neighbors 8";
    const [direct, saved] = [await cytosol(line), await cytosol(`${line} --resume state`)];
    expect(parseCsv(direct.stdout)[1].pval).toBe("0");
    expect(saved.stdout).toBe(direct.stdout);
  });

  it("prints the script of a dry run", async () => {
    expect((await run("--backend slurm --dry-run")).stdout).toMatch(/^#!.*\n[\s\S]*#SBATCH --array/);
  });

  it("refuses another method's flag, and data without positions", async () => {
    expect(await run("--sampler corrected")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("--method ising"),
    });
    expect(await cytosol("spatial-genes counts")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--positions"),
    });
  });
});

describe("plotSpatialGenes", () => {
  it("names by their ids the genes that share a symbol, and refuses a table without tests", async () => {
    const twins = await normalize(data.withGeneColumns({ symbol: data.genes.strings("id").map(() => "Twin") }));
    const results = await moransI(twins);
    expect((await plotSpatialGenes(twins, results, { count: 2 })).toSvg()).toMatch(/(?=[\s\S]*patch0)[\s\S]*gradient1/);
    await expect(plotSpatialGenes(twins, results.head(0))).rejects.toThrow("no gene was tested");
    await expect(plotSpatialGenes(twins, twins.genes)).rejects.toThrow("such as moransI");
  });
});
