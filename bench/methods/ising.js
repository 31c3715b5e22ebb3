// BOOST-Ising and its preprocessing on the olfactory bulb, beside the CPU time that boost 0.2.0 takes: stated
// baselines, measured on another machine.
import { boostBinarize, boostIsing, boostNormalize, boostSizeFactors, readTable } from "cytosol";
import { quiet } from "../../test/support/warnings.js";
import { readBulb, readCortex } from "../data/sections.js";
import { spreadGenes } from "../data/spatial-genes.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const SECONDS_PER_GENE = 21;

const [bulb, cortex] = [await readBulb(), await readCortex()];
const reference = (name) => readTable(sharedPath("reference", name), quiet);
const runs = [...(await reference("boost_ising/results.tsv"))].filter((run) => run.input === "TSS");
const panel = [...new Set(runs.map((run) => run.gene))];

/** Splitting the genes into low and high is counted, though the baseline leaves it out. */
async function perGene(data, genes, options) {
  const { result, seconds } = await timed(() =>
    boostIsing(data, { genes, binarization: "mixture", ...options, ...quiet }),
  );
  return { rows: [...result], seconds: seconds / result.filter((row) => row.status === "ok").length };
}

await perGene(bulb, panel); // Lets V8 compile the kernels.
const seeds = [];
for (let seed = 0; seed < (small ? 1 : 10); seed++) seeds.push(await perGene(bulb, panel, { seed }));
const pairsOf = ({ rows }) => runs.map((run) => [rows[panel.indexOf(run.gene)], run]);
const pairs = seeds.flatMap(pairsOf);
const longChain = await perGene(bulb, panel, { iterations: small ? 1000 : 100_000, burnIn: 0.05 });
const worst = (some) => figure(Math.max(...some.map(([row, run]) => Math.abs(row.theta - run.theta_mean))));
const certain = pairs.filter(([, run]) => run["pval.neg"] === 0);
const meanSeconds = seeds.reduce((total, { seconds }) => total + seconds, 0) / seeds.length;

async function normalizationError() {
  let error = 0;
  for (const method of ["TSS", "Q75", "RLE", "TMM", "A-VST", "N-VST", "log-VST"]) {
    const theirs = await reference(`boost_preprocess/normalized_${method}.tsv`);
    const ours = await boostNormalize(bulb, panel, { method, ...quiet });
    for (const gene of panel) {
      const values = ours.numbers(gene);
      for (const [spot, value] of theirs.numbers(gene).entries())
        error = Math.max(error, Math.abs(values[spot] - value) / Math.max(1, Math.abs(value)));
    }
  }
  return error.toExponential(1);
}

const seconds = async (work) => (await timed(work)).seconds;
const ising = async (measure, genes, target) =>
  speedup(measure, (await perGene(bulb, genes)).seconds, SECONDS_PER_GENE, target);
const milliseconds = async (measure, ...call) => [measure, `${figure(1000 * (await perGene(...call)).seconds)} ms`];

printMeasures([
  speedup("Ising per gene, mob: the 30 genes of the reference", meanSeconds, SECONDS_PER_GENE, 1000),
  await ising("Ising per gene, mob: the whole transcriptome", small ? panel : undefined, 1000),
  await ising("Ising, mob: one gene alone, which fills one of 16 lanes", "Apoe"),
  await milliseconds("Corrected sampler per gene, mob", bulb, panel, { sampler: "corrected" }),
  await milliseconds("Ising per gene, dlpfc-151673", cortex, spreadGenes(cortex, small ? 4 : 256), { minCells: 1 }),
  [`Largest difference in θ from the original's runs, ${seeds.length} seeds`, worst(pairs), "", "", "0.1"],
  ["The same from one chain of 100,000 iterations", worst(pairsOf(longChain)), "", "", "0.1"],
  [
    "Calls where the original's tail is 0",
    `${certain.filter(([row]) => row.pval < 0.05).length} of ${certain.length}`,
    ...["", "", "all"],
  ],
  ["Largest error of the seven normalisations", await normalizationError(), "", "", "1e-5"],
  speedup("TMM size factors", await seconds(() => boostSizeFactors(bulb, { method: "TMM", ...quiet })), 2),
  speedup(
    "A-VST of all genes",
    await seconds(() => boostNormalize(bulb, bulb.genes.strings("id"), { method: "A-VST", ...quiet })),
    10,
  ),
  [
    "Gaussian mixtures of all genes",
    `${figure(await seconds(() => boostBinarize(bulb, bulb.genes.strings("id"), { method: "mixture", ...quiet })))} s`,
  ],
]);
