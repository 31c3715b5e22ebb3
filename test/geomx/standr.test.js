// Every step against standR's output on the kidney data. The reference has ten digits, and the tolerance is 1e-6.
import { expect, it } from "vitest";
import { partitionAgreement } from "../../src/cluster/agreement.ts";
import {
  compareCorrections,
  expression,
  normalizeRegions,
  reduceRegions,
  regionQc,
  removeBatchEffects,
  tuneCorrection,
} from "../../src/index.ts";
import { expectClose as expectWithin } from "../support/numbers.js";
import { describeShared } from "../support/shared.js";
import { kidney, reference } from "./kidney.js";
import { rleBoxes } from "./study.js";

const expectClose = (actual, expected) => expectWithin(actual, expected, 1e-6);
const column = (rows, name) => rows.map((row) => row[name]);

function expectUpToSign(actual, expected) {
  const sign = Math.sign(expected.reduce((sum, value, at) => sum + value * actual[at], 0));
  expectClose(
    actual.map((value) => sign * value),
    expected,
  );
}

async function expectLayer(data, layer, file) {
  const rows = reference(`log_${file}.tsv.gz`);
  const ours = await expression(data, column(rows, "gene"), { layer });
  const regions = data.cells.strings("barcode");
  expect(rows).toHaveLength(92);
  for (const row of rows)
    expectClose(
      ours.numbers(row.gene),
      regions.map((region) => row[region]),
    );
}

function expectFactors(data, key, file, prefix) {
  const rows = reference(file);
  for (let k = 1; k <= 5; k++) expectUpToSign(data.cells.numbers(`${key}W${k}`), column(rows, `${prefix}${k}`));
}

let made;
function corrected() {
  made ??= kidney().then(async ({ kept }) => {
    const ruv = { k: 5, design: "~ biology" };
    let data = await removeBatchEffects(kept, { ...ruv, key: "RUV4" });
    data = await removeBatchEffects(data, { ...ruv, method: "publishedRUV4", key: "published" });
    data = await removeBatchEffects(data, { k: 5, method: "RUVg", key: "RUVg" });
    const warnings = [];
    data = await removeBatchEffects(data, {
      method: "limma",
      batch: "SlideName",
      design: "~ 0 + disease_status + regions",
      key: "Limma",
      onWarning: ({ message }) => warnings.push(message),
    });
    return { data: data.with({ layers: { ...data.layers, Raw: data.layers.logCpm } }), warnings };
  });
  return made;
}

describeShared("GeoMx against standR", () => {
  it("imports 18,503 genes × 231 regions, with the negative probe aside", async () => {
    const { all, kept } = await kidney();
    expect([all.nGenes, all.nCells]).toEqual([18_503, 231]);
    expect(all.assays.negativeProbes.genes.strings("symbol")).toEqual(["NegProbe-WTX"]);
    expect(all.cells.strings("SlideName")).toEqual(column(reference("qc_rois.tsv"), "SlideName"));
    expect(all.genes.filter(({ id }) => id === "NAT2").row(0).RTS_ID).toBe("RTS0020878");
    await expectLayer(kept, "logCpm", "import");
  });

  it("removes the same 121 genes, and measures the regions alike", async () => {
    const { checked, kept } = await kidney();
    const regions = reference("qc_rois.tsv");
    expect(checked.assays.removedGenes.genes.strings("id")).toEqual(column(reference("qc_removed_genes.tsv"), "gene"));
    expectClose([checked.history.at(-1).options.threshold], [4.50830388078]);
    expect([...checked.cells.numbers("nCounts")]).toEqual(column(regions, "lib_size"));
    expect([...checked.cells.numbers("nLowGenes")]).toEqual(column(regions, "countOfLowEprGene"));
    expectClose(checked.cells.numbers("percentLowGenes"), column(regions, "percentOfLowEprGene"));
    expect([kept.nGenes, kept.nCells]).toEqual([18_382, 223]);
  });

  it("removes the same 191 genes with a design", async () => {
    const checked = await regionQc((await kidney()).all, { design: "~ 0 + biology" });
    const removed = column(reference("qc_removed_genes_with_design.tsv"), "gene");
    expect(checked.assays.removedGenes.genes.strings("id")).toEqual(removed);
  });

  it.each([
    ["TMM", "TMM", "normFactor"],
    ["upperQuartile", "upperquartile", "normFactor"],
    ["sizeFactors", "sizefactor", "sizeFactor"],
    ["RPKM", "RPKM"],
    ["TPM", "TPM"],
  ])("normalises by %s", async (method, name, factor) => {
    const { kept } = await kidney();
    const geneLength = Float64Array.from({ length: kept.nGenes }, (_, gene) => 500 + ((37 * (gene + 1)) % 4000));
    const data = await normalizeRegions(kept.withGeneColumns({ geneLength }), { method });
    await expectLayer(data, "normalized", name);
    if (factor) expectClose(data.cells.numbers(factor), column(reference("norm_factors.tsv"), name));
  });

  it("scores and ranks the same control genes", async () => {
    const { genes } = (await kidney()).kept;
    const rows = reference("ncg_scores.tsv.gz");
    expectClose(genes.numbers("controlScore"), column(rows, "mean_zscore"));
    expect(Array.from(genes, (gene) => (gene.control ? gene.controlRank : null))).toEqual(column(rows, "ncg_rank"));
  });

  it("suggests k = 5", async () => {
    const tried = await tuneCorrection((await kidney()).kept, { batch: "SlideName", design: "~ biology" });
    expectClose(tried.numbers("silhouette"), column(reference("best_k.tsv"), "silhouette_exact_pca"));
    expect([...tried.filter((row) => row.suggested).numbers("k")]).toEqual([5]);
  });

  it("corrects alike by all four methods", async () => {
    const { data, warnings } = await corrected();
    await expectLayer(data, "RUV4", "RUV4_k5");
    await expectLayer(data, "RUVg", "RUVg_k5");
    await expectLayer(data, "Limma", "Limma");
    expectFactors(data, "RUV4", "W_RUV4_k5.tsv", "ruv_W");
    expectFactors(data, "RUVg", "W_RUVg_k5.tsv", "ruv_W");
    expectFactors(data, "published", "W_ruv_package_RUV4_k5.tsv", "W");
    expect(warnings).toEqual([expect.stringContaining('each batch has only one "disease_status"')]);
  });

  it("gives the same components and silhouettes", async () => {
    const { data } = await corrected();
    const layers = ["Raw", "RUV4", "Limma", "RUVg"];
    const components = reference("pca.tsv");
    for (const layer of layers) {
      const { pca } = (await reduceRegions(data, { layer })).embeddings;
      for (const dim of [0, 1]) expectUpToSign(pca.dimension(dim), column(components, `${layer}_PC${dim + 1}`));
    }
    const ours = await compareCorrections(data, { layers, groupBy: ["regions", "SlideName"] });
    const theirs = reference("cluster_eval.tsv").filter((row) => row.statistic === "Silhouette Coefficient");
    expect(Array.from(ours, (row) => [row.layer, row.groupBy])).toEqual(theirs.map((row) => [row.data, row.factor]));
    expectClose(ours.numbers("silhouette"), column(theirs, "value"));
  });

  it("gives the partition statistics of standR's clusters, with its two swapped names put right", async () => {
    const { cells } = (await kidney()).kept;
    const clusters = reference("cluster_eval_kmeans.tsv");
    const names = {
      "Adjusted Rand Index": "adjustedRand",
      "Chi-Squared Coefficient": "chiSquared",
      "Jaccard Index": "jaccard",
      "Overlap Coefficient": "mirkin",
      "Mirkin Distance": "overlap",
    };
    const rows = reference("cluster_eval.tsv").filter((row) => row.statistic in names);
    const ours = rows.map(({ data, factor, statistic }) => {
      const labels = Int32Array.from(column(clusters, `${data}_${factor}`));
      return partitionAgreement(cells.factor(factor).codes, labels)[names[statistic]];
    });
    expect(rows).toHaveLength(40);
    expectClose(ours, column(rows, "value"));
  });

  it("gives the same boxes of relative log expression", async () => {
    const expected = reference("rle_import.tsv").flatMap((row) => [
      row.ymin,
      row.lower,
      row.middle,
      row.upper,
      row.ymax,
    ]);
    expectClose(await rleBoxes((await kidney()).kept.layers.logCpm), expected);
  });
});
