import { describe, expect, it } from "vitest";
import { Dataset, demultiplex, read, report, toH5ad } from "../../../src/index.ts";
import { plotCallerAgreement, plotTagCounts, plotTagEmbedding, plotTagHeatmap } from "../../../src/plot/index.ts";
import { randomCounts, toSparse } from "../../support/matrices.js";
import { describeShared } from "../../support/shared.js";
import { quiet, withWarningText } from "../../support/warnings.js";
import { agreement, readSet, simulateTags, toDataset } from "./support.js";

const tags = simulateTags();
const metric = ({ metadata }, name) => [...metadata.demultiplex.metrics].find((row) => row.name === name)?.value;
const withTag = (name, row) => toDataset({ names: [name, ...tags.names], rows: [row, ...tags.rows] });
const run = (data, more) => withWarningText((options) => demultiplex(data, { methods: "all", ...options, ...more }));

describe("a tag that goes wrong is reported, and the rest go on", () => {
  it("when its background is all zero", async () => {
    const rows = tags.rows.with(
      1,
      tags.rows[1].map((count) => (count > 80 ? count : 0)),
    );
    const { result, warnings } = await run(toDataset({ ...tags, rows }));
    expect(warnings).toMatch(/dropletutils cannot call "S2", because it has no ambient counts/);
    expect(result.metadata.demultiplex.callers.strings("status")).not.toContain("failed");
    expect(agreement(result.cells.strings("consensus"), tags.truth)).toBeGreaterThan(0.99);
  });

  it("when it marks six cells", async () => {
    const isOwn = (cell) => cell > 0 && cell <= 6;
    const rows = tags.rows.map((row) => row.map((count, cell) => (isOwn(cell) ? tags.draw(8) : count)));
    const own = tags.truth.map((_, cell) => tags.draw(isOwn(cell) ? 300 : 8));
    const { result, warnings } = await run(toDataset({ names: ["few", ...tags.names], rows: [own, ...rows] }), {
      methods: undefined,
    });
    expect(warnings).toMatch(/"few" marks only 6 cells/);
    const truth = tags.truth.map((tag, cell) => (isOwn(cell) ? "few" : tag));
    expect(result.cells.strings("consensus").slice(0, 7)).toEqual(truth.slice(0, 7));
    expect(agreement(result.cells.strings("consensus"), truth)).toBeGreaterThan(0.99);
  });

  it.each([
    ["not bimodal", () => tags.draw(40)],
    ["empty", () => 0],
    ["constant", () => 50],
  ])("when it is %s, screened or not", async (_, count) => {
    for (const screenTags of [true, false]) {
      const { result, warnings } = await run(withTag("odd", tags.truth.map(count)), { screenTags });
      expect(warnings).toMatch(/"odd"/);
      expect(agreement(result.cells.strings("consensus"), tags.truth)).toBeGreaterThan(screenTags ? 0.99 : 0.9);
    }
  });

  it("as are tags that are all noise", async () => {
    const rows = tags.rows.map((row) => row.map(() => tags.draw(20)));
    const { warnings } = await run(toDataset({ ...tags, rows }), { methods: ["gmm_demux"], maxDoubletRate: 1 });
    expect(warnings).toMatch(/not to be trusted/);
  });

  it("and unmapped is never a sample", async () => {
    const { result } = await run(
      withTag(
        "unmapped",
        tags.truth.map((_, cell) => (cell % 5 ? 3 : 900)),
      ),
    );
    expect(result.metadata.demultiplex.tags.strings("tag")).toEqual(tags.names);
  });

  it("as is a caller that fails", async () => {
    const { result, warnings } = await run(toDataset(tags), { methodOptions: { demuxmix: { model: "reg" } } });
    expect(warnings).toMatch(/demuxmix failed, because its model "reg" needs RNA/);
    expect(new Set(result.cells.strings("demuxmix"))).toEqual(new Set(["Not Called"]));
    expect([metric(result, "NotCalled.demuxmix"), metric(result, "TotalDoublet")]).toEqual([600, 50]);
  });
});

describe("demultiplex", () => {
  it("finds tags in an assay, among antibodies or genes, and in a bare matrix", async () => {
    const names = ["HTO1-ACGTACGT", "HTO2-TTGTACGT", "HTO-A", "Hashtag4"];
    const mixed = toDataset({ names: ["CD3", ...names], rows: [tags.rows[0].toReversed(), ...tags.rows] });
    const genes = randomCounts(600, 450, { density: 0.4 });
    const inputs = [
      new Dataset({
        counts: toSparse(genes),
        assays: { "Antibody Capture": { matrix: mixed.counts, genes: mixed.genes } },
      }),
      new Dataset({
        counts: toSparse(genes.map((own, cell) => [...tags.rows.map((row) => row[cell]), ...own])),
        genes: { id: [...names, ...genes[0].map((_, gene) => `G${gene}`)] },
      }),
    ];
    const bare = await demultiplex(toDataset(tags).counts, { tagNames: names });
    expect(bare.cells.factor("consensus").levels.slice(0, 4)).toEqual(["HTO1", "HTO2", "HTO-A", "Hashtag4"]);
    for (const data of inputs) {
      const { result, warnings } = await run(data, { methods: undefined });
      expect(warnings).toMatch(/only those named like hashtags/);
      expect(agreement(result.cells.strings("consensus"), bare.cells.strings("consensus"))).toBe(1);
    }
    await expect(demultiplex(new Dataset({ counts: toSparse(genes) }))).rejects.toThrow(/found no hashtags/);
  });

  it("keeps every cell: those not listed, and those with low counts", async () => {
    const data = toDataset({ ...tags, rows: tags.rows.map((row) => row.with(3, 1)) });
    const barcodes = [...data.cells.strings("barcode").slice(2), "stranger"].map((barcode) => `${barcode}-1`);
    const { result, warnings } = await run(data, { barcodes, methods: undefined });
    const leading = ["Not Called", "Not Called", tags.truth[2], "Low Counts"];
    for (const name of ["consensus", "gmm_demux"]) expect(result.cells.strings(name).slice(0, 4)).toEqual(leading);
    expect(warnings).toMatch(/lacks 1 listed barcode/);
    expect([metric(result, "TotalLowCounts"), metric(result, "FractionLowCounts")]).toEqual([2, 2 / 599]);
  });

  it("gives each cell's saturation from reads in any order", async () => {
    const reads = toDataset({
      ...tags,
      rows: tags.rows.map((row) => row.map((count, cell) => count * (cell ? 4 : 2))),
    });
    const data = await demultiplex(toDataset(tags), { reads: reads.selectCells([2, 0]) });
    expect([...data.cells.numbers("tagSaturation").slice(0, 3)]).toEqual([0.5, Number.NaN, 0.75]);
    expect(metric(data, "MedianSaturation")).toBe(0.625);
  });

  it("lets some callers run without a vote, and replaces an earlier run", async () => {
    const first = await demultiplex(toDataset(tags));
    const { cells, metadata } = await demultiplex(first, {
      methods: ["htodemux", "demuxem"],
      consensusMethods: ["htodemux"],
    });
    expect(cells.names).toEqual(["barcode", "consensus", "consensusClass", "htodemux", "demuxem"]);
    expect(cells.strings("consensus")).toEqual(cells.strings("htodemux"));
    expect(metadata.demultiplex.callers.strings("status")).toEqual(["voted", "shown"]);
  });

  it("is drawn and reported after a round trip through .h5ad, with names as text", async () => {
    const names = tags.names.with(0, "<b>&1");
    const called = await demultiplex(toDataset({ ...tags, names }), { key: "lane" });
    const data = await read(await toH5ad(called));
    expect(data.metadata.lane_demultiplex.metrics.toJSON()).toEqual(called.metadata.lane_demultiplex.metrics.toJSON());
    const svgOf = async (plot) => (await plot(data, { key: "lane" })).toSvg();
    expect((await svgOf(plotTagCounts)).match(/stroke-width="1.25"/g)).toHaveLength(4);
    expect(await svgOf(plotCallerAgreement)).toMatch(/demuxmix[\s\S]*>100</);
    for (const plot of [plotTagHeatmap, plotTagEmbedding]) expect(await svgOf(plot)).toMatch(/S4[\s\S]*Doublet/);
    const page = await report(data.selectCells(tags.truth.flatMap((_, cell) => (cell < 200 ? cell : []))), quiet);
    expect(page).toMatch(/Doublets: 50 \(8.33%\).*the 200 cells that later steps kept/);
    expect(page).not.toContain("<b>&1");
    await expect(plotTagCounts(data)).rejects.toThrow(/call demultiplex first/);
  });

  it("reports progress, and can be cancelled", async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0 && controller.abort();
    const work = demultiplex(toDataset(tags), { methods: "all", signal: controller.signal, onProgress });
    await expect(work).rejects.toMatchObject({ code: "ABORTED" });
  });

  it.each([
    [{ methods: ["seurat"] }, /one or more of htodemux/],
    [{ methods: ["multiseq"], consensusMethods: ["demuxem"] }, /demuxem is given a vote/],
    [{ methodOptions: { multiseq: { round: 3 } } }, /"rounds"/],
    [{ tags: ["S1", "S5"] }, /tag "S5"/],
    [{ barcodes: ["AAAC"] }, /none of the 1 listed barcode/],
    [{ minCounts: 5000 }, /needs 25 cells with at least 5,000 counts/],
  ])("refuses %j", async (options, message) => {
    await expect(demultiplex(toDataset(tags), options)).rejects.toThrow(message);
  });
});

describeShared("demultiplex on CITE-seq-Count's folder", () => {
  it("leaves out 22 unused tags, as if they were not listed, and questions a wrong list", async () => {
    const data = await readSet("hto-multiseq-2tag");
    const { result, warnings } = await run(data, { methods: undefined });
    expect(warnings).toMatch(/No cell is marked by "MS-1".* and 18 more/);
    const listed = await demultiplex(data, { tags: ["MS-11", "MS-12"] });
    expect(agreement(result.cells.strings("consensus"), listed.cells.strings("consensus"))).toBe(1);
    const wrong = await run(data, { tags: ["MS-11", "MS-9"], methods: ["gmm_demux"] });
    expect(wrong.warnings).toMatch(/more counts than "MS-9": "MS-6", "MS-10", "MS-12"/);
    expect(metric(wrong.result, "TotalLowCounts")).toBe(11_089 - 11_085);
  });
});
