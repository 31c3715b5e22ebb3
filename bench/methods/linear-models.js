// testLinearModel and voom beside scran and limma in the same run, and false positives between arbitrary sets of donors.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  compareConditions,
  designMatrix,
  normalize,
  qcMetrics,
  read,
  readTable,
  testLinearModel,
  voom,
  wilcoxonAuc,
  write,
} from "cytosol";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const REPEATS = small ? 1 : 5;
const quiet = { onWarning() {} };
const fewer = (data) => (small ? data.filterGenes((_, gene) => gene % 10 === 0) : data);
const percent = (share) => `${figure(100 * share)}%`;

async function readPbmc() {
  const cells = await readTable(sharedPath("reference/testLinearModel/design.tsv"));
  const all = await qcMetrics(await read(sharedPath("data/pbmc3k")));
  const kept = all.filterGenes((gene) => gene.nCells >= 3).selectCells(cells.strings("barcode"));
  return normalize(fewer(kept).withCellColumns(cells.columns));
}

async function readKidney() {
  const regions = await readTable(sharedPath("reference/standr/qc_rois.tsv"));
  const all = await read(sharedPath("data/geomx-dkd/Kidney_Raw_TargetCountMatrix.txt.gz"), quiet);
  return fewer(all).withCellColumns({ biology: regions.column("biology") });
}

async function runOriginals(inputs) {
  const folder = mkdtempSync(join(tmpdir(), "cytosol-"));
  try {
    for (const [name, data] of Object.entries(inputs)) {
      await write(data, join(folder, name), { format: "mtx", ...quiet });
      await write(data.cells, join(folder, `${name}.csv`));
    }
    const script = fileURLToPath(new URL("linear-models/originals.R", import.meta.url));
    return JSON.parse(execFileSync("Rscript", [script, folder, REPEATS], { maxBuffer: 2 ** 26 }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function fastest(work) {
  const runs = [];
  for (let run = 0; run < REPEATS; run++) runs.push(await timed(work));
  return runs.reduce((best, run) => (run.seconds < best.seconds ? run : best));
}

/** The largest difference in log10, down to 1e-300. A p-value that only one side has counts as infinite. */
function worstDifference(ours, theirs) {
  const log = (p) => Math.log10(Math.max(p, 1e-300));
  return theirs.reduce((worst, p, gene) => {
    if (typeof p !== "number") return Number.isNaN(ours[gene]) ? worst : Infinity;
    return Math.max(worst, Math.abs(log(p) - log(ours[gene])));
  }, 0);
}

async function besideOriginals() {
  const [pbmc, kidney] = [await readPbmc(), await readKidney()];
  const design = "~ factor(cluster) + log10_nCount + percent_mt";
  const blocked = { design: "~ log10_nCount + percent_mt", coefficients: 1, block: "cluster" };
  const groups = designMatrix(kidney, "~ 0 + biology");
  const contrasts = `${groups.names[0]} - ${groups.names[1]}`;
  const cases = [
    ["testLinearModel on pbmc3k, one coefficient of 11", () => testLinearModel(pbmc, { design }), 10],
    [
      "testLinearModel, eight coefficients",
      () => testLinearModel(pbmc, { design, coefficients: [1, 2, 3, 4, 5, 6, 7, 8] }),
      10,
    ],
    ["testLinearModel, nine blocks", () => testLinearModel(pbmc, blocked), 10],
    ["TMM and voom on the GeoMx kidney", () => voom(kidney, { design: groups, contrasts })],
  ];
  const originals = await runOriginals({ pbmc, kidney });
  const rows = [];
  for (const [index, [name, work, target]] of cases.entries()) {
    const { result, seconds } = await fastest(work);
    const difference = worstDifference(result.numbers("pval"), originals[index].pval);
    rows.push(speedup(name, seconds, originals[index].seconds, target));
    rows.push(["Its largest difference in log10 p", difference.toExponential(1), "", "", "1e-3"]);
  }
  return rows;
}

/** The donors have no condition, so whatever is found between two of them and the other three is false. */
async function falsePositives() {
  const labels = await readTable(sharedPath("data/kang-pbmc-8k/labels.tsv"));
  const kang = await normalize((await read(sharedPath("data/kang-pbmc-8k"))).withCellColumns(labels.columns));
  const donors = labels.factor("donor").levels;
  const pairs = donors.flatMap((first, at) => donors.slice(at + 1).map((second) => [first, second]));
  const [bySample, byCell] = [[], []];
  for (const pair of small ? pairs.slice(0, 1) : pairs) {
    const data = kang.withCellColumns({ arm: [...labels.factor("donor")].map((donor) => pair.includes(donor)) });
    bySample.push(await compareConditions(data, { condition: "arm", sample: "donor", groupBy: "cell_type" }));
    for (const type of labels.factor("cell_type").levels)
      byCell.push(
        await wilcoxonAuc(
          data.filterCells((cell) => cell.cell_type === type),
          { groupBy: "arm" },
        ),
      );
  }
  const share = (tables, column) => {
    const values = tables.flatMap((table) => [...table.numbers(column)]).filter((value) => !Number.isNaN(value));
    return percent(values.filter((value) => value < 0.05).length / values.length);
  };
  return [
    ["Kang's donors split 2 : 3, p < 0.05: compareConditions", share(bySample, "pval"), "", "", "at most 5%"],
    ["The same, padj < 0.05", share(bySample, "padj")],
    ["The same splits, p < 0.05: Wilcoxon over cells", share(byCell, "pval")],
    ["The same, padj < 0.05", share(byCell, "padj")],
  ];
}

printMeasures([...(await besideOriginals()), ...(await falsePositives())]);
