// pairwiseMarkers beside scran's findMarkers in the same run, on all genes of pbmc3k in nine clusters.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { normalize, pairwiseMarkers, qcMetrics, read, readTable, write } from "cytosol";
import { printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

/** In the order of scran.R. */
const CASES = {
  "Pairwise t tests": {},
  "Pairwise Wilcoxon tests": { test: "wilcoxon" },
  "Wilcoxon, up in some": { test: "wilcoxon", direction: "up", combine: "some" },
  "t, two blocks": { block: "block" },
  "Wilcoxon, up by 0.5": { test: "wilcoxon", direction: "up", lfc: 0.5 },
};
const REPEATS = small ? 1 : 2;

const cells = await readTable(sharedPath("reference/scran/cells.tsv"));
const measured = await qcMetrics(await read(sharedPath("data/pbmc3k")));
const counts = measured
  .filterGenes((gene, index) => gene.nCells >= 3 && (!small || index % 10 === 0))
  .selectCells(cells.strings("barcode"));
const data = await normalize(counts.withCellColumns(cells.columns));

async function runScran() {
  const folder = mkdtempSync(join(tmpdir(), "cytosol-"));
  try {
    await write(counts, join(folder, "counts"), { format: "mtx", onWarning() {} });
    await write(cells, join(folder, "cells.csv"));
    const script = fileURLToPath(new URL("pairwise-markers/scran.R", import.meta.url));
    const lines = String(execFileSync("Rscript", [script, folder, REPEATS]))
      .trim()
      .split("\n");
    const logP = (name) => new Float64Array(new Uint8Array(readFileSync(join(folder, `${name}.f64`))).buffer);
    const cases = lines.map((line, index) => ({ seconds: Number(line), logP: logP(index + 1) }));
    return { scran: cases, onRoundedLogs: logP("rounded") };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** In log10, down to 1e-300. scran's values go group by group, with the genes in their order. */
function worstDifference(table, theirs) {
  const indexOf = new Map(data.genes.strings("id").map((id, gene) => [id, gene]));
  const [logP, groups] = [table.numbers("logP"), table.factor("group").codes];
  const log10 = (value) => Math.max(-300, value / Math.LN10);
  return table.strings("geneId").reduce((worst, id, row) => {
    return Math.max(worst, Math.abs(log10(logP[row]) - log10(theirs[groups[row] * data.nGenes + indexOf.get(id)])));
  }, 0);
}

const { scran, onRoundedLogs } = await runScran();
const rows = [];
for (const [index, [name, options]] of Object.entries(CASES).entries()) {
  const runs = [];
  for (let run = 0; run <= REPEATS; run++) runs.push(await timed(() => pairwiseMarkers(data, options)));
  rows.push(speedup(name, Math.min(...runs.map(({ seconds }) => seconds)), scran[index].seconds, 10));
  const difference = worstDifference(runs[0].result, scran[index].logP);
  rows.push(["Its largest difference in log10 p", difference.toExponential(1), "", "", "1e-3"]);
  if (!options.lfc) continue;
  // Rounding can swap a shifted value with another cell's, which moves U by 1.
  const rounded = worstDifference(runs[0].result, onRoundedLogs);
  rows.push(["The same, where scran is given our 32-bit logs", rounded.toExponential(1), "", "", "1e-3"]);
}
printMeasures(rows);
