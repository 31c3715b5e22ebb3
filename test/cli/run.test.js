import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { reportTitle } from "../../src/cli/report-title.ts";
import { sampleNames } from "../../src/cli/sample-names.ts";
import { simulate, version } from "../../src/index.ts";
import { execute, MAIN, parseCsv, workingFolder, writeMtxFolder } from "../support/commands.js";
import { adjustedRandIndex } from "../support/numbers.js";
import { describeIf } from "../support/shared.js";
import { onPath, python } from "../support/tools.js";

const { cytosol, path, text } = workingFolder();
const RESULTS = ["cells.csv", "data.h5ad", "markers.csv", "report.html", "run.json"];
let tissue;
let first;

beforeAll(async () => {
  tissue = await simulate({ cells: 300, genes: 800, types: 3, depth: 1500 });
  await writeMtxFolder(path("a/outs"), tissue);
  first = await cytosol("run a/outs -o out");
});

describe("run", () => {
  it("writes its five files, with progress on stderr alone", () => {
    expect(first).toMatchObject({ code: 0, stdout: "" });
    expect(first.stderr).toMatch(/Quality control\n.*PCA\n.*UMAP\n.*Kept \d+ of 300 cells and found 3 clusters/s);
    expect(readdirSync(path("out")).sort()).toEqual(RESULTS);
    expect(text("out/report.html")).toContain("<h1>a</h1>");
    expect(text("out/cells.csv")).toMatch(/^barcode,cluster,umap1,umap2,/);
    expect(Object.keys(parseCsv(text("out/markers.csv"))[0])).toEqual(
      expect.arrayContaining([
        "gene",
        "group",
        "avgExpr",
        "logFC",
        "statistic",
        "auc",
        "pval",
        "padj",
        "pctIn",
        "pctOut",
      ]),
    );
  });

  it("records versions, options and seconds", () => {
    const { versions, options, seconds, cells } = JSON.parse(text("out/run.json"));
    expect(versions.cytosol).toBe(version);
    const defaults = { minGenes: 200, minCells: 3, maxMito: 10, variableGenes: 2000, components: 50, dims: 30 };
    expect(options).toMatchObject({ ...defaults, neighbors: 20, resolution: 0.5, starts: 10, seed: 0 });
    expect(options).not.toHaveProperty("maxGenes");
    expect(Object.keys(seconds).join()).toBe("read,prepare,pca,neighbors,cluster,umap,markers,write,report");
    expect(cells).toEqual({ read: 300, kept: parseCsv(text("out/cells.csv")).length });
  });

  it("takes its own .h5ad, and is silent with --quiet", async () => {
    expect(await cytosol("run out/data.h5ad -o again --quiet --threads 1")).toEqual({
      code: 0,
      stdout: "",
      stderr: "",
    });
    const clusters = (folder) => parseCsv(text(`${folder}/cells.csv`)).map((cell) => cell.cluster);
    expect(adjustedRandIndex(clusters("again"), clusters("out"))).toBeGreaterThan(0.99);
  });

  it("passes on every analysis flag", async () => {
    writeFileSync(path("genes.txt"), tissue.genes.strings("symbol").slice(100, 500).join("\n"));
    const qc = "--min-genes 50 --min-cells 5 --max-genes 450 --max-mito 40 --genes genes.txt --variable-genes 100";
    const rest =
      "--regress-out nCounts,percentMito --components 12 --neighbors 10 --resolution 0.3 --starts 2 --seed 7";
    expect((await cytosol(`run a/outs -o flags ${qc} ${rest}`)).code).toBe(0);
    const { options, genes } = JSON.parse(text("flags/run.json"));
    expect(options).toMatchObject({ minGenes: 50, minCells: 5, maxGenes: 450, maxMito: 40, variableGenes: 100 });
    expect(options).toMatchObject({ regressOut: ["nCounts", "percentMito"], components: 12, dims: 12, neighbors: 10 });
    expect(options).toMatchObject({ resolution: 0.3, starts: 2, seed: 7 });
    expect(genes.kept).toBeLessThanOrEqual(400);
  });

  it("gives each of several inputs a subfolder, and goes on after one that fails", async () => {
    await writeMtxFolder(
      path("b/outs"),
      tissue.filterCells((_, index) => index < 200),
    );
    const { code, stderr } = await cytosol("run a/outs lost/outs b/outs -o several -q");
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: lost\/outs: /m);
    expect(readdirSync(path("several")).sort()).toEqual(["a", "b"]);
    expect(text("several/a/cells.csv")).toBe(text("out/cells.csv"));
  });

  it("names subfolders by what tells the inputs apart", () => {
    expect(sampleNames(["x/day1.h5", "y/day2.h5ad", "z/day3/"])).toEqual(["day1", "day2", "day3"]);
    expect(sampleNames(["p/a/1/m.h5", "p/a/2/m.h5", "p/b/1/m.h5"])).toEqual(["a-1", "a-2", "b-1"]);
    expect(sampleNames(["s.h5", "s.h5ad"])).toEqual(["s.h5", "s.h5ad"]);
    expect(() => sampleNames(["s.h5", "./s.h5"])).toThrow("given twice");
  });

  it("titles a report by the sample, not by Cell Ranger's names or the whole path", () => {
    const inputs = ["/lab/day1/outs/filtered_feature_bc_matrix.h5", "day1/filtered_gene_bc_matrices/matrix.mtx.gz"];
    expect([...inputs, "x/day2.h5ad"].map(reportTitle)).toEqual(["day1", "day1", "day2.h5ad"]);
  });

  it("stops on Ctrl-C and leaves nothing behind", async () => {
    const onStart = (child) => child.stderr.once("data", () => child.kill("SIGINT"));
    const { code, stderr } = await cytosol("demo -o cancelled/deep --cells 200000", { onStart });
    expect({ code, stderr }).toEqual({ code: 130, stderr: "Simulating\nCancelled.\n" });
    expect(existsSync(path("cancelled"))).toBe(false);
  });
});

describe("demo", () => {
  it("finds the simulated types, and says that they are simulated", async () => {
    const { code, stderr } = await cytosol("demo -o demo");
    expect(code).toBe(0);
    expect(stderr).toContain("This tissue is simulated");
    const cells = parseCsv(text("demo/cells.csv"));
    const [found, truth] = ["cluster", "cellType"].map((name) => cells.map((cell) => cell[name]));
    expect(adjustedRandIndex(found, truth)).toBeGreaterThan(0.9);
  });
});

describe("info", () => {
  it("gives the stored matrix's figures, as text or JSON", async () => {
    const entries = text("a/outs/matrix.mtx").trim().split("\n").slice(2);
    const sum = entries.reduce((total, line) => total + Number(line.split(" ")[2]), 0);
    const facts = JSON.parse((await cytosol("info a/outs --json")).stdout);
    expect(facts).toMatchObject({ nGenes: 800, nCells: 300, nonzeros: entries.length, sum });
    expect((await cytosol("info a/outs")).stdout).toMatch(/^Cells +300$/m);
  });
});

describeIf(onPath("script") && process.platform === "linux", "util-linux's script", "on a terminal", () => {
  it("draws progress bars", async () => {
    const command = `"${process.execPath}" "${MAIN}" run a/outs -o terminal`;
    const options = { cwd: path(), env: { ...process.env, TERM: "xterm" } };
    const { code, stdout } = await execute(
      "script",
      ["--quiet", "--return", "--command", command, "/dev/null"],
      options,
    );
    expect(code).toBe(0);
    expect(stdout).toMatch(/UMAP +█{30} 100%/);
  });
});

describeIf(python, "a Python with scanpy (set CYTOSOL_PYTHON)", "run's data.h5ad", () => {
  it("shows scanpy the counts, clusters, PCA, UMAP and graph", async () => {
    const program = `
import json, scanpy as sc
data = sc.read_h5ad("out/data.h5ad")
graph = data.obsp[data.uns["neighbors"]["connectivities_key"]]
sc.tl.leiden(data, flavor="igraph", n_iterations=2, resolution=0.3)
print(json.dumps({
    "barcodes": list(data.obs_names),
    "totals": data.layers["counts"].sum(axis=1).A1.tolist(),
    "clusters": list(data.obs["cluster"].cat.categories[data.obs["cluster"].cat.codes]),
    "pca": data.obsm["X_pca"].shape,
    "umap": data.obsm["X_umap"][:, 1].tolist(),
    "asymmetry": float(abs(graph - graph.T).sum()),
    "leiden": list(data.obs["leiden"]),
}))`;
    const { code, stdout, stderr } = await execute(python, ["-c", program], { cwd: path() });
    expect(code, stderr).toBe(0);
    const cells = parseCsv(text("out/cells.csv"));
    const column = (name, convert = String) => cells.map((cell) => convert(cell[name]));
    const { leiden, ...seen } = JSON.parse(stdout);
    expect(seen).toEqual({
      barcodes: column("barcode"),
      totals: column("nCounts", Number),
      clusters: column("cluster"),
      pca: [cells.length, 50],
      umap: column("umap2", Math.fround),
      asymmetry: 0,
    });
    expect(adjustedRandIndex(leiden, seen.clusters)).toBeGreaterThan(0.95);
  });
});
