import { describe, expect, it } from "vitest";
import { analyzeGeoMx, compareCorrections, read, removeBatchEffects, report, toH5ad, voom } from "../../src/index.ts";
import { toCells } from "../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads } from "../support/numbers.js";
import { describeShared } from "../support/shared.js";
import { kidney, reference } from "./kidney.js";
import { CHANGED, listening, readStudy } from "./study.js";

const BASIC = { batch: "SlideName", biology: "tissue", contrasts: "tumour - stroma" };

async function analyzed(study, options) {
  const { heard, onWarning } = listening();
  return { ...(await analyzeGeoMx(await readStudy(study), { ...BASIC, ...options, onWarning })), heard };
}

/** The simulated change is 2 in log2. */
function expectChanges(tests) {
  const changed = [...tests].slice(0, CHANGED);
  expect(changed.filter(({ padj, logFC }) => padj < 0.05 && Math.abs(logFC - 2) < 0.6)).toHaveLength(CHANGED);
}

describeShared("analyzeGeoMx on the kidney", () => {
  it("finds standR's 6,400 genes, from the instrument's own columns", async () => {
    const { heard, onWarning } = listening();
    const { data, regions, tuning, comparison, tests } = await analyzeGeoMx((await kidney()).all, {
      batch: "SlideName",
      biology: ["disease_status", "region", "SegmentLabel", "pathology"],
      minCounts: 50_000,
      contrasts: "DKD_glomerulus_Geometric Segment_abnormal - normal_glomerulus_Geometric Segment_healthy",
      onWarning,
    });
    expect([data.nGenes, data.nCells, tuning.filter((row) => row.suggested).row(0).k]).toEqual([18_382, 223, 5]);
    expect([...regions.column("keep")]).toEqual(reference("qc_rois.tsv").map(({ kept }) => kept === "TRUE"));
    expect(tests.numbers("padj").filter((padj) => padj < 0.05)).toHaveLength(6400);
    const theirs = reference("de_voom.tsv.gz");
    const column = (name) => theirs.map((row) => row[name]);
    for (const [ours, name] of Object.entries({ logFC: "logFC", statistic: "t", logOdds: "B", sigma: "sigma" }))
      expectClose(tests.numbers(ours), column(name), 1e-6);
    expectRelative(tests.numbers("padj"), column("adj.P.Val"), 1e-6);
    const bySlide = comparison.filter(({ groupBy, layer }) => groupBy === "SlideName" && /^RUV/.test(layer));
    expectClose(bySlide.numbers("silhouette"), [-0.1109680076, -0.04180271438], 1e-6);
    expect(heard).toEqual([expect.stringContaining('each batch has only one "disease_status"')]);
  });
});

describe("analyzeGeoMx", () => {
  it.each(["RUV4", "publishedRUV4", "RUVg", "limma", "none"])("finds the changed genes with %s", async (correction) => {
    const { data, tests, comparison, heard } = await analyzed({}, { correction, k: 1 });
    expectChanges(tests);
    expect(heard).toEqual([]);
    if (correction === "none") return expect(Object.keys(data.layers)).toEqual(["logCpm", "normalized"]);
    const [direct] = await compareCorrections(data, { layers: "corrected", groupBy: "biology" });
    const [listed] = comparison.filter(({ layer }) => layer === correction);
    expectClose([listed.silhouette, listed.jaccard], [direct.silhouette, direct.jaccard], 1e-9);
  });

  it("tests as voom does with the factors, or the batches, in its design", async () => {
    const { data, tests } = await analyzed({}, { k: 2, layer: "normalized" });
    const again = await removeBatchEffects(data, { design: "~ tissue", k: 2, key: "own" });
    const contrasts = "tissuetumour - tissuestroma";
    const byFactors = await voom(again, { design: "~ 0 + tissue + ownW1 + ownW2", contrasts });
    expectClose(tests.numbers("statistic"), byFactors.numbers("statistic"), 1e-9);
    const byBatches = await voom(data, { design: "~ 0 + tissue + SlideName", contrasts });
    expectClose(
      (await analyzed({}, { correction: "limma" })).tests.numbers("statistic"),
      byBatches.numbers("statistic"),
      1e-9,
    );
  });

  it("gives the same bits on any number of threads", () =>
    sameOnAnyThreads(async () => {
      const { data, tests, comparison } = await analyzed({ slides: [60, 61], nGenes: 2500 }, { maxK: 2 });
      return [
        tests.toCsv(),
        comparison.toCsv(),
        data.cells.toCsv(),
        Object.values(data.embeddings).map((own) => own.values),
      ];
    }));

  it("survives an .h5ad with every bit, and gives the same report from it", async () => {
    const { data, tests } = await analyzed({ edit: ({ counts }) => counts[30].fill(0) });
    const back = await read(await toH5ad(data));
    for (const name of ["logCpm", "normalized", "corrected"]) {
      expect([back.layers[name].valueType, back.layers[name].kind]).toEqual([Float64Array, "log"]);
      expect(await toCells(back.layers[name])).toEqual(await toCells(data.layers[name]));
    }
    for (const name of ["negativeProbes", "removedGenes"])
      expect(await toCells(back.assays[name].matrix)).toEqual(await toCells(data.assays[name].matrix));
    expect(back.embeddings).toEqual(data.embeddings);
    expect([back.cells.toCsv(), back.genes.toCsv()]).toEqual([data.cells.toCsv(), data.genes.toCsv()]);
    expect(back.metadata.geomx.tests.toCsv()).toBe(tests.toCsv());
    const page = await report(data);
    for (const id of ["study", "quality", "normalization", "correction", "variation", "tests"])
      expect(page).toContain(`<section id="${id}">`);
    const sections = (html) => html.slice(html.indexOf('<section id="study">'), html.indexOf("<details>"));
    expect(
      sections(page)
        .replace(/base64,[^"]*/g, "")
        .match(/.{0,40}(NaN|undefined|The step \w+ was run)/g),
    ).toBeNull();
    expect(sections(await report(back))).toBe(sections(page));
  });

  it("corrects nothing on one slide, unless k is given", async () => {
    const alone = await analyzed({ slides: [12] });
    expectChanges(alone.tests);
    expect([alone.tuning, alone.data.layers.corrected]).toEqual([undefined, undefined]);
    expect(alone.heard).toEqual([expect.stringContaining('All regions have one "SlideName"')]);
    expect(await report(alone.data)).toContain("No batch effect was removed");
    expect((await analyzed({ slides: [12] }, { k: 1 })).data.cells.has("correctedW1")).toBe(true);
  });

  it("goes on with a slide of one region, an empty region, and missing labels", async () => {
    function edit({ counts, samples }) {
      for (const row of counts) row[0] = 0;
      samples[1].slide = Number.NaN;
      for (const region of [2, 3]) samples[region].tissue = null;
    }
    const { tests, regions, heard, data } = await analyzed({ slides: [12, 8, 1], edit }, { batch: "slide" });
    expectChanges(tests);
    expect([...regions.column("reason")].slice(0, 3)).toEqual(["no counts", "no batch", null]);
    expect(data.cells.factor("biology").levels).toEqual(["NA", "stroma", "tumour"]);
    expect(heard.join()).toMatch(/without any counts.*without a "slide".*group of their own.*only one region/);
    expect(await report(data)).toContain("no batch");
  });

  it("warns of labels that differ only in their spelling", async () => {
    const { heard } = await analyzed(
      { edit: ({ samples }) => Object.assign(samples[1], { tissue: "Tumour" }) },
      { maxK: 1 },
    );
    expect(heard[0]).toContain('"tissue" has "Tumour", "tumour"');
  });

  it("runs on a handful of regions and proteins", async () => {
    const { data, tests } = await analyzed({ slides: [2, 2], nGenes: 30, negatives: [] });
    expect(tests.numbers("pval").every((p) => p > 0 && p <= 1)).toBe(true);
    expect(await report(data)).toContain("Differential expression");
    await expect(analyzed({}, { minCounts: 1e9 })).rejects.toThrow("Lower the option minCounts");
  });

  it.each([
    [["PanCK+", "PanCK-"], "PanCK+ - PanCK-"],
    [["tumour (core) 1/2", "<b>stroma</b>, near"], "tumour (core) 1/2 - <b>stroma</b>, near"],
    [[24, 0.5], "24 - 0.5"],
    [[1, 0], "tissue1-tissue0"],
  ])("takes the levels %j in a contrast", async ([tumour, stroma], contrasts) => {
    const edit = ({ samples }) =>
      samples.map((row) => Object.assign(row, { tissue: row.tissue === "tumour" ? tumour : stroma }));
    const { tests, data } = await analyzed({ edit }, { contrasts, maxK: 1 });
    expectChanges(tests);
    expect(tests.row(0).contrast).toBe(contrasts);
    if (String(stroma).includes("<b>")) expect(await report(data)).not.toContain("<b>stroma");
  });

  it("takes a level for the mean of its groups, and knows which contrasts are confounded", async () => {
    const study = { slides: [6, 6, 6, 6] };
    const options = { biology: ["arm", "tissue"], maxK: 1 };
    const spelt = "(control_tumour + treated_tumour)/2 - (control_stroma + treated_stroma)/2";
    const contrasts = { short: "tumour - stroma", spelt, arms: "treated - control" };
    const { tests, data, heard } = await analyzed(study, { ...options, contrasts });
    const changes = (name) => tests.filter(({ contrast }) => contrast === name).numbers("logFC");
    expect(changes("short")).toEqual(changes("spelt"));
    expect(data.metadata.geomx.confounded).toEqual(["arms"]);
    expect(heard).toEqual([expect.stringContaining('each batch has only one "arm"')]);
    expectChanges((await analyzed(study, { ...options, correction: "limma" })).tests);
    await expect(analyzed(study, { ...options, contrasts, correction: "limma" })).rejects.toThrow(
      '"arms" is confounded',
    );
    const edit = ({ samples }) =>
      samples.map((row) => row.arm === "treated" && Object.assign(row, { tissue: "tumour" }));
    expect((await analyzed({ ...study, edit }, options)).heard[0]).toContain('also differ in "arm"');
  });

  it("refuses what it cannot test, with the names to use", async () => {
    await expect(analyzed({}, { contrasts: "tumor - stroma" })).rejects.toThrow(
      'There is no group called "tumor". Did you mean "tumour"? The groups are "stroma", "tumour".',
    );
    await expect(analyzed({}, { contrasts: "tumour" })).rejects.toThrow("no difference between groups");
    await expect(analyzed({}, { biology: ["tissue", "SlideName"] })).rejects.toThrow("both the batch");
    await expect(analyzed({}, { batch: "Slidename" })).rejects.toThrow('Did you mean "SlideName"?');
  });
});
