import { existsSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { read, write } from "../../src/index.ts";
import { CHANGED, simulateStudy } from "../geomx/study.js";
import { parseCsv, workingFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
const STUDY = "geomx counts.tsv --samples segments.csv --batch slide_name --biology arm,tissue";

beforeAll(async () => {
  const edit = ({ counts }) => [counts[30].fill(0), ...counts.map((row) => row.fill(2, 0, 1))];
  const { counts, samples } = simulateStudy({ slides: [6, 6, 6, 6], negatives: ["Blank"], edit });
  await write(counts, path("counts.tsv"));
  await write(samples, path("segments.csv"));
  await write(samples.head(23), path("short.csv"));
});

it("writes the tables, the data and the report", async () => {
  const flags = "--min-counts 1000 --negative-probes Blank --contrast tumour-stroma --contrast treated-control -k 2";
  const { code, stderr } = await cytosol(`${STUDY} ${flags} -o out`);
  expect(stderr).toMatch(/warning: The batch "SlideName" is confounded/);
  expect(stderr).toContain("Kept 299 of 300 genes and 23 of 24 regions.\nCorrected by RUV4 with k = 2");
  expect(code).toBe(0);
  const [regions, genes, tuning, corrections, tests] = ["regions", "genes", "tuning", "corrections", "tests"].map(
    (name) => parseCsv(text(`out/${name}.csv`)),
  );
  expect([regions, genes, tuning, corrections, tests].map(({ length }) => length)).toEqual([24, 300, 9, 12, 2 * 299]);
  expect(regions[0]).toMatchObject({ keep: "false", reason: "few counts", correctedW2: "", umap1: "" });
  expect(genes.at(-1)).toMatchObject({ id: "G30", expressed: "false" });
  expect(tests.slice(0, CHANGED).every(({ padj, logFC }) => padj < 0.05 && logFC > 1)).toBe(true);
  const data = await read(path("out/data.h5ad"));
  expect(regions.slice(1).map((row) => Number(row.correctedW2))).toEqual([...data.cells.numbers("correctedW2")]);
  expect(text("out/report.html")).toContain("These groups share no SlideName");
});

it.each([
  [STUDY.replace("segments", "short"), 1, 'not in short.csv: "scan 4 | 006 | PanCK+"'],
  [`${STUDY} --min-counts 1e9`, 1, "Lower --min-counts"],
  [STUDY.replace("--samples segments.csv", ""), 2, "Give that table with --samples"],
])("refuses %s, and leaves nothing", async (line, exit, message) => {
  const { code, stderr } = await cytosol(`${line} -o refused`);
  expect(stderr).toContain(message);
  expect([code, existsSync(path("refused"))]).toEqual([exit, false]);
});
