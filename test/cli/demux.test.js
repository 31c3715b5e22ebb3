import { mkdirSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { agreement, simulateTags } from "../droplets/hashing/support.js";
import { parseCsv, workingFolder } from "../support/commands.js";
import { seeded } from "../support/numbers.js";

const { cytosol, path, text } = workingFolder();
const { names, rows, truth } = simulateTags({ nCells: 300 });
const barcodes = truth.map((_, cell) => `d${cell}`);
const save = (name, lines) => writeFileSync(path(name), lines.map((line) => line.join()).join("\n"));

beforeAll(() => {
  save("wide.csv", [["", ...barcodes], ...rows.map((row, tag) => [names[tag], ...row])]);
  save("tall.csv", [["", ...names], ...barcodes.map((barcode, cell) => [barcode, ...rows.map((row) => row[cell])])]);
  save(
    "listed.txt",
    ["barcode", "absent", ...barcodes.toReversed()].map((barcode) => [barcode]),
  );
});

describe("cytosol demux", () => {
  it("prints the same calls for a table either way round", async () => {
    const [wide, tall] = [await cytosol("demux wide.csv -q"), await cytosol("demux tall.csv -q")];
    expect(wide.stdout).toMatch(
      /^barcode,consensus,bff_cluster,gmm_demux,dropletutils,multiseq,demuxmix,consensusClass\r?\n/,
    );
    expect(
      agreement(
        parseCsv(wide.stdout).map((row) => row.consensus),
        truth,
      ),
    ).toBeGreaterThan(0.99);
    expect(tall.stdout).toBe(wide.stdout);
  });

  it("writes listed barcodes in their order, the metrics and the report", async () => {
    const flags =
      "--methods htodemux,demuxem --set htodemux.positiveQuantile=0.5 --barcodes listed.txt --reads wide.csv";
    const { code } = await cytosol(`demux wide.csv ${flags} -o calls.csv --metrics metrics.csv --report report.html`);
    expect(code).toBe(0);
    const [absent, ...calls] = parseCsv(text("calls.csv"));
    expect(absent).toMatchObject({
      barcode: "absent",
      consensus: "Low Counts",
      htodemux: "Low Counts",
      tagSaturation: "",
    });
    expect(
      agreement(
        calls.map((row) => row.demuxem),
        truth.toReversed(),
      ),
    ).toBeGreaterThan(0.98);
    expect(parseCsv(text("metrics.csv"))).toContainEqual({ category: "consensus", name: "TotalLowCounts", value: "1" });
    // The simulated background's median is 8, and its 95% quantile 14.
    const cutoffs = parseCsv(text("metrics.csv")).filter(({ name }) => name.startsWith("cutoff.htodemux"));
    expect(cutoffs.map(({ value }) => value < 12)).toEqual([true, true, true, true]);
    expect(text("report.html").match(/<figure/g)).toHaveLength(4);
  });

  it("calls only the cells of a raw matrix", async () => {
    const random = seeded(2);
    const genes = Array.from({ length: 420 }, (_, gene) => ({ id: `G${gene}`, type: "Gene Expression" }));
    const features = [...genes, ...names.map((id) => ({ id, type: "Antibody Capture" }))];
    const entries = Array.from({ length: 1200 }, (_, droplet) => {
      const isCell = droplet < truth.length;
      const molecules = Array.from({ length: isCell ? 60 : 15 }, () => [
        random.below(isCell ? 200 : 420),
        isCell ? 9 : 1,
      ]);
      const hashtags = rows.map((row, tag) => [420 + tag, isCell ? row[droplet] : 5]);
      return [...molecules, ...hashtags].map(([feature, count]) => `${feature + 1} ${droplet + 1} ${count}`);
    });
    mkdirSync(path("raw"));
    const header = ["%%MatrixMarket matrix coordinate integer general", `424 1200 ${entries.flat().length}`];
    save(
      "raw/matrix.mtx",
      [...header, ...entries.flat()].map((line) => [line]),
    );
    save(
      "raw/features.tsv",
      features.map(({ id, type }) => [`${id}\t${id}\t${type}`]),
    );
    save(
      "raw/barcodes.tsv",
      entries.map((_, droplet) => [`d${droplet}`]),
    );
    const calls = parseCsv((await cytosol("demux raw")).stdout);
    expect(calls.map((row) => row.barcode)).toEqual(barcodes);
    expect(
      agreement(
        calls.map((row) => row.consensus),
        truth,
      ),
    ).toBeGreaterThan(0.99);
  });

  it.each([
    ["--methods seurat", 2, /htodemux, multiseq/],
    ["--min-counts 9999", 1, /lower --min-counts or --min-cells/],
  ])("refuses %s", async (flags, exit, message) => {
    const { code, stderr } = await cytosol(`demux wide.csv ${flags}`);
    expect([code, stderr]).toEqual([exit, expect.stringMatching(message)]);
  });
});
