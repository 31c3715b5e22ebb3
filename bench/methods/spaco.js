// SPACO on real sections: its speed, and its false positives with the positions shuffled.
import { denseMatrix, expression, findSpatialNeighbors, normalize, spaco, testSpaco } from "cytosol";
import { quiet } from "../../test/support/warnings.js";
import { cpuTimed, readBulb, readCortex, referenceNames, shuffledRates } from "../data/sections.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";

const [bulb, cortex] = [await readBulb(), await readCortex()];

/** The original's input: a matrix of 300 genes, log-normalised to the mean total, and its graph. */
async function cortexPanel() {
  const kept = cortex.selectGenes(referenceNames("nnsvg/dlpfc_filter_genes_kept.tsv"));
  const { totals } = (await normalize(kept)).layers.normalized.logNormalization;
  const scaleFactor = totals.reduce((sum, total) => sum + total) / totals.length;
  const names = referenceNames("spaco/dlpfc_svgtest.tsv");
  const data = (await normalize(kept, { scaleFactor })).selectGenes(names);
  const columns = [...(await expression(data, names)).columns.values()];
  const values = new Float64Array(data.nCells * names.length).map(
    (_, at) => columns[at % names.length][Math.floor(at / names.length)],
  );
  const normalized = denseMatrix({ nCells: data.nCells, nGenes: data.nGenes, values, kind: "log" });
  return findSpatialNeighbors(data.with({ layers: { normalized } }), { coordinates: "array", radius: 2, ...quiet });
}

const panel = await cortexPanel();
const fitAndTest = async (data) => testSpaco(await spaco(data, quiet), quiet);

const times = [];
for (let run = 0; run < 5; run++) times.push((await cpuTimed(() => fitAndTest(panel))).seconds);
const rows = [
  speedup("Fit and gene test, 300 genes, dlpfc-151673 (CPU, median of 5)", times.sort((a, b) => a - b)[2], 6.6, 10),
];

const sets = [
  ["mob", bulb, small ? 1 : 5],
  ["300 genes of dlpfc-151673", panel, small ? 1 : 5],
];
if (!small) {
  const fit = await timed(() => spaco(cortex, quiet));
  const test = await timed(() => testSpaco(fit.result, quiet));
  rows.push(["Fit on 1,000 genes, dlpfc-151673", `${figure(fit.seconds)} s`]);
  rows.push([
    `Gene test, each of its ${figure(cortex.nGenes)} genes`,
    `${figure((1000 * test.seconds) / cortex.nGenes)} ms`,
  ]);
  sets.push(["dlpfc-151673", cortex, 1]);
}
for (const [name, data, shuffles] of sets) {
  const [ours, nominal] = await shuffledRates(data, fitAndTest, ["pval", "nominalPval"], shuffles);
  rows.push([`Rejected at 0.05, positions shuffled, ${name}`, ours, nominal, "", "at most 8%"]);
}
printMeasures(rows);
