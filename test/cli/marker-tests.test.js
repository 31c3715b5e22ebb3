import { existsSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { findMarkers, normalize, qcMetrics, simulate, write } from "../../src/index.ts";
import { testLinearModel } from "../../src/markers/linear/test-linear-model.ts";
import { pairwiseMarkers } from "../../src/markers/pairwise/pairwise-markers.ts";
import { compareConditions } from "../../src/markers/pseudobulk/compare-conditions.ts";
import { parseCsv, workingFolder } from "../support/commands.js";
import { expectClose } from "../support/numbers.js";

const { cytosol, path } = workingFolder();
const LEADING = /^gene,group,avgExpr,logFC,statistic,pval,padj,pctIn,pctOut,/;
const groupBy = "cellType";
let data;

beforeAll(async () => {
  const simulated = await simulate({ cells: 300, genes: 200, types: 3 });
  const donor = Array.from(simulated.cells, (_, cell) => `d${cell % 4}`);
  const cells = simulated.cells
    .select("barcode", groupBy)
    .with({ donor, arm: donor.map((d) => (d < "d2" ? "a" : "b")) });
  await write(simulated.with({ cells }), path("counts.h5ad"));
  data = await normalize(await qcMetrics(simulated.with({ cells })));
});

async function markers(flags, labels = groupBy) {
  const { code, stdout, stderr } = await cytosol(`markers counts.h5ad --labels ${labels} -q ${flags}`);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(LEADING);
  return stdout;
}

const numbers = (rows, name) => rows.map((row) => (row[name] === "" ? Number.NaN : Number(row[name])));

describe("markers --test", () => {
  it("mast measures the QC metrics, tests every gene, and keeps a checkpoint", async () => {
    const covariates = ["nGenes", "nCounts", "percentMito", "donor"];
    const expected = await findMarkers(data, { test: "mast", groupBy, covariates, filter: false });
    expect(await markers(`--test mast --covariates ${covariates} --resume state`)).toBe(expected.toCsv());
    expect(expected.length).toBe(600);
    expect(existsSync(path("state", "checkpoint.json"))).toBe(true);
  });

  it("wilcoxon takes Seurat's defaults and filters", async () => {
    const options = { groupBy, foldChange: "seurat5", group: ["type0", "type1"], versus: "type2", minLogFC: 1 };
    const flags = "--seurat 5 --group type0,type1 --versus type2 --min-logfc 1";
    expect(await markers(flags)).toBe((await findMarkers(data, options)).toCsv());
  });

  it.each([
    ["t --direction up --block donor", { direction: "up", block: "donor" }],
    ["pairwise-wilcoxon --combine all", { test: "wilcoxon", combine: "all" }],
  ])("%s gives pairwiseMarkers' table", async (flags, options) => {
    expect(await markers(`--test ${flags}`)).toBe((await pairwiseMarkers(data, { groupBy, ...options })).toCsv());
  });

  it("linear tests each group against the others, or a design's contrasts", async () => {
    const design = "~ 0 + cellType + donor";
    const contrasts = "cellTypetype1 - (cellTypetype0 + cellTypetype2) / 2";
    const rows = parseCsv(await markers("--test linear --covariates donor")).filter(({ group }) => group === "type1");
    expectClose(numbers(rows, "pval"), (await testLinearModel(data, { design, contrasts })).numbers("pval"), 1e-12);
    const seurat = (await findMarkers(data, { groupBy, group: "type1", filter: false })).row(0);
    expect(Number(rows.find(({ gene }) => gene === seurat.gene).pctOut)).toBe(seurat.pctOut);

    writeFileSync(path("types.csv"), data.cells.select("barcode", groupBy).toCsv());
    const own = parseCsv(
      await markers("--test linear --design ~0+group+donor --contrast grouptype2-grouptype0", "types.csv"),
    );
    const expected = await testLinearModel(data, { design, contrasts: "cellTypetype2 - cellTypetype0" });
    expectClose(numbers(own, "statistic"), expected.numbers("statistic"), 1e-12);
  });

  it("pseudobulk compares conditions over samples", async () => {
    const rows = parseCsv(await markers("--test pseudobulk --sample donor --condition arm"));
    const expected = await compareConditions(data, { groupBy, sample: "donor", condition: "arm" });
    expectClose(numbers(rows, "pval"), expected.numbers("pval"), 0);
  });

  it.each([
    ["--covariates donor", "--covariates needs --test mast or linear or pseudobulk"],
    ["--test t --resume state", "needs --test wilcoxon or mast"],
    ["--test pseudobulk", "needs --condition"],
  ])("refuses %s", async (flags, message) => {
    expect(await cytosol(`markers counts.h5ad ${flags}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
