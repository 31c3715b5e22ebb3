import { writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { analyze, findMarkers, read, report, simulate, write } from "../../src/index.ts";
import { plotLearnedCuts } from "../../src/plot/index.ts";
import { parseCsv, workingFolder } from "../support/commands.js";
import { adjustedRandIndex, sameOnAnyThreads } from "../support/numbers.js";
import { cyclingStudy } from "../support/study.js";

const { path, text, cytosol } = workingFolder();
const quick = { minGenes: 20, components: 12, epochs: 20, starts: 1, tsne: false, onWarning() {} };
const filters = { ...quick, adaptive: true, removeDoublets: false };
const markerSets = ({ genes }) =>
  new Map(
    genes
      .factor("markerOf")
      .levels.map((type) => [type, genes.filter((gene) => gene.markerOf === type).strings("symbol")]),
  );

async function warningsOf(data, options) {
  const warnings = [];
  const result = await analyze(data, { ...options, onWarning: ({ message }) => warnings.push(message) });
  return { ...result, warnings: warnings.join("\n") };
}

let small;
beforeAll(async () => {
  small = await cyclingStudy({ cells: 300, genes: 250, types: 2, depth: 600 });
});

describe("the adaptive workflow", () => {
  it("removes the poor cells' cluster and only small cells, and accounts for each", async () => {
    const counts = await simulate({ cells: 1100, genes: 500, types: 7, depth: 1500, poorShare: 0.06 });
    const { data, removed, warnings } = await warningsOf(counts, filters);
    const barcodes = (table) => table.strings("barcode");
    expect([...barcodes(data.cells), ...barcodes(removed)].sort()).toEqual(barcodes(counts.cells).toSorted());

    const poor = new Set(barcodes(counts.cells.filter((cell) => cell.poor)));
    const byCluster = barcodes(removed.filter(({ reason }) => reason === "mitoCluster"));
    // Those that land in other clusters are left to the cuts.
    expect(byCluster.length).toBeGreaterThan(poor.size / 2);
    expect(data.cells.filter((cell) => cell.poor).length).toBeLessThan(0.1 * poor.size);
    expect(byCluster.filter((barcode) => !poor.has(barcode)).length).toBeLessThan(0.05 * poor.size);

    const { cuts } = data.metadata.adaptive;
    expect(cuts.strings("status")).toEqual(Array.from(cuts, ({ nCells }) => (nCells > 100 ? "ok" : "too few cells")));
    expect(removed.strings("reason")).toContain("lowCounts");
    for (const cut of cuts) {
      const own = removed.filter(({ reason, cluster }) => reason === "lowCounts" && cluster === cut.cluster);
      expect(own.filter(({ nCounts }) => nCounts < cut.lower && nCounts < cut.median).length).toBe(cut.removed);
      expect(own.length).toBe(cut.removed);
    }
    expect(adjustedRandIndex(data.cells.strings("cluster"), data.cells.strings("cellType"))).toBeGreaterThan(0.85);
    expect(data.cells.names).toEqual(expect.arrayContaining(["cluster_0.5", "cluster_1.5"]));
    expect(data.embeddings.pca.model.regressOut).toEqual(["percentMito"]);
    expect(warnings).toContain("The cell cycle is not scored");
  });

  it("judges each sample as if alone, with every cut, and warns of a tiny one", async () => {
    const study = await cyclingStudy({ cells: 500, genes: 250, types: 1, samples: ["deep", "shallow"], thinning: 0.3 });
    const sample = study.cells.strings("sample").map((name, cell) => (cell < 3 ? "tiny" : name));
    const all = study.withCellColumns({ sample });
    const options = {
      ...filters,
      minCells: 0,
      globalMitoCut: 8,
      globalCountsCut: true,
      countsCut: "both",
      mitoCut: true,
    };
    const { removed, data, warnings } = await warningsOf(all, { ...options, integrate: true });
    const alone = await analyze(
      all.filterCells((cell) => cell.sample === "shallow"),
      options,
    );
    expect(removed.filter((cell) => cell.sample === "shallow").toCsv()).toBe(alone.removed.toCsv());
    expect(removed.strings("reason")).toEqual(expect.arrayContaining(["globalHighMito", "globalLowCounts"]));
    expect(warnings).toContain('No clusters were judged in 1 sample ("tiny")');
    await expect(plotLearnedCuts(data, { samples: "depe" })).rejects.toThrow('"deep"');
  });

  it("gives the same bits on any threads, with doublets, MAST and enrichment", async () => {
    const options = { ...quick, adaptive: true, doubletRate: 0.05, test: "mast", sets: markerSets(small) };
    const tiny = small.filterCells((_, cell) => cell < 90).filterGenes((_, gene) => gene < 120);
    const result = await sameOnAnyThreads(async () => {
      const { data, markers, enrichment, removed } = await analyze(tiny, options);
      return [data.cells, markers, enrichment, removed].map((table) => table.toCsv()).concat(data.embeddings);
    });
    expect(result[3]).toMatch(/,doublet,/);
  });

  it("can be cancelled while it judges, and its progress never falls", async () => {
    const controller = new AbortController();
    const fractions = [];
    const onProgress = ({ step, fraction }) =>
      step === "adaptiveFilter" && fractions.push(fraction) && fraction > 0.3 && controller.abort();
    await expect(analyze(small, { ...filters, onProgress, signal: controller.signal })).rejects.toMatchObject({
      code: "ABORTED",
    });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  });
});

describe("analyze's further options", () => {
  it("regresses the cycle out of SCTransform's residuals", async () => {
    const agreement = async (cellCycle) => {
      const { data } = await analyze(small, { ...quick, sctransform: true, cellCycle, resolution: 0.3 });
      expect(data.embeddings.pca.model.layer).toBe("residuals");
      return adjustedRandIndex(data.cells.strings("cluster"), data.cells.strings("cellType"));
    };
    expect(await agreement("score")).toBeLessThan(0.7);
    expect(await agreement("regress")).toBeGreaterThan(0.85);
  });

  it("takes JackStraw's components of the given genes, and reports any test's markers", async () => {
    const pcaGenes = small.genes.strings("symbol").slice(170);
    const { data } = await analyze(small, { ...quick, components: 6, jackStraw: true, pcaGenes });
    const significant = data.metadata.jackStraw.filter(({ pval }) => pval < 0.05).length;
    expect(data.history.at(-1).options.dims).toBe(Math.max(2, significant));
    expect(pcaGenes).toEqual(
      expect.arrayContaining(data.selectGenes(data.embeddings.pca.model.genes).genes.strings("symbol")),
    );
    const page = await report(data, { markers: await findMarkers(data, { test: "mast" }) });
    expect(page).toContain("hurdle model (Finak et al. 2015). Markers");
    expect(page).not.toContain("Wilcoxon");
  });

  it.each([
    [{ mitoCut: true }, "mitoCut needs the option adaptive"],
    [{ covariates: ["nGenes"] }, 'test is "mast"'],
    [{ jackStraw: true, dims: 5 }, "jackStraw, which sets it"],
    [{ sets: { absent: ["NOPE"] } }, "none of the sets' genes"],
    [{ test: "mast", covariates: ["donr"] }, '"donr"'],
    [{ cellCycle: "regress" }, "cannot be regressed out"],
  ])("refuses %j before any work", async (options, message) => {
    const steps = [];
    const data = small.filterGenes(({ symbol }) => symbol.includes("SIM"));
    await expect(analyze(data, { ...options, onProgress: ({ step }) => steps.push(step) })).rejects.toThrow(message);
    expect(steps).toEqual([]);
  });

  it("sends a raw matrix to qc", async () => {
    const minGenes = small.nGenes * 0.62;
    const { warnings } = await warningsOf(small, {
      ...quick,
      minGenes: Math.round(minGenes),
      components: 3,
      neighbors: 5,
    });
    expect(warnings).toMatch(/QC kept only .* cytosol qc/);
  });
});

it("run --adaptive writes its files, and a report that the .h5ad can make again", async () => {
  await write(small, path("small.h5ad"));
  writeFileSync(
    path("sets.gmt"),
    [...markerSets(small)].map(([name, genes]) => [name, "", ...genes].join("\t")).join("\n"),
  );
  const flags = "--adaptive --min-genes 20 --global-mito-cut 6 --cell-cycle difference --test mast --sets sets.gmt";
  const { code, stderr } = await cytosol(`run small.h5ad -o out ${flags} --no-remove-doublets --workers 1`);
  expect(code, stderr).toBe(0);
  const [cells, removed, markers, enrichment] = ["cells", "removed", "markers", "enrichment"].map((name) =>
    parseCsv(text(`out/${name}.csv`)),
  );
  expect(cells.length + removed.length).toBe(300);
  expect(Object.keys(cells[0])).toEqual(expect.arrayContaining(["umap1", "tsne1", "phase"]));
  expect(markers[0]).toHaveProperty("discreteStatistic");
  const typeOf = (cluster) => cells.find((cell) => cell.cluster === cluster).cellType;
  const best = enrichment.toSorted((a, b) => b.nes - a.nes)[0];
  expect(best.pathway).toBe(typeOf(best.group));
  expect(JSON.parse(text("out/run.json")).options).toMatchObject({
    resolution: 1,
    regressOut: ["percentMito", "cycleDifference"],
    covariates: ["nGenes", "nCounts", "percentMito"],
  });

  const section = (page) => page.match(/<section id="adaptive".*?<\/section>/s)[0];
  expect(text("out/report.html")).toContain('id="pathways"');
  expect(section(text("out/report.html"))).toContain(`Of 300 cells, ${removed.length} were removed`);
  expect(section(await report(await read(path("out/data.h5ad"))))).toBe(section(text("out/report.html")));
});
