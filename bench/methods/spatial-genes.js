// The six tests for spatial genes on the same simulated counts, and their times on a real Visium section.
import { boostGp, boostIsing, moransI, nnSvg, normalize, silhouetteRank, testSpaco } from "cytosol";
import { quiet } from "../../test/support/warnings.js";
import { readBulb, readCortex } from "../data/sections.js";
import { callRates, shufflePositions, simulateSpatialGenes, spreadGenes } from "../data/spatial-genes.js";
import { markdownTable } from "../markdown.js";
import { figure, printMeasures, small, timed } from "../measure.js";

const [bulb, cortex] = [await readBulb(), await readCortex()];
const [nGenes, nSpatial] = small ? [40, 12] : [500, 150];
const simulated = await normalize(simulateSpatialGenes(await import("cytosol"), bulb, { nGenes, nSpatial }));

/** `nTimed` is how many of the cortex's genes are timed, with whatever a method prepares for them. */
const METHODS = {
  "Moran's I": { test: moransI, nTimed: cortex.nGenes },
  "Moran's I on log values": { test: moransI, options: { ranks: false }, nTimed: cortex.nGenes },
  "BOOST-Ising": { test: boostIsing, nTimed: 128 },
  "BOOST-GP": { test: boostGp, nTimed: 16, isCalled: (row) => row.ppi > 0.5 },
  nnSVG: { test: nnSvg, nTimed: 128 },
  SPACO: { test: testSpaco, nTimed: cortex.nGenes },
  silhouetteRank: { test: silhouetteRank, nTimed: 1000 },
};

/** The mean, over the spatial genes, of the share of spatial genes among those that rank as high. */
function averagePrecision(result) {
  const ranked = result.with({ spatial: Int32Array.from({ length: nGenes }, (_, gene) => gene < nSpatial) });
  let [found, total] = [0, 0];
  for (const [at, spatial] of ranked.sort("statistic", { descending: true }).sort("pval").numbers("spatial").entries())
    if (spatial) total += ++found / (at + 1);
  return total / nSpatial;
}

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const nTested = (result) => result.filter((row) => row.status === "ok").length;
const perGene = ({ result, seconds }) => `${figure((1000 * seconds) / nTested(result))} ms`;

const rows = [];
for (const [name, { test, options, nTimed, isCalled }] of Object.entries(METHODS)) {
  const run = await timed(() => test(simulated, { ...options, ...quiet }));
  const { falsePositives, power } = callRates(simulated, run.result, isCalled);
  const genes = spreadGenes(cortex, small ? 2 : nTimed);
  const real = await timed(() => test(cortex, { ...options, genes, ...quiet }));
  const accuracy = [percent(falsePositives), percent(power), averagePrecision(run.result).toFixed(2)];
  rows.push([name, ...accuracy, perGene(run), `${perGene(real)} (${figure(genes.length)} genes)`]);
  console.error(rows.at(-1).join(", "));
}

console.log(
  `${figure(nGenes)} simulated genes, ${nSpatial} of them spatial, on the ${bulb.nCells} positions of mob.\n`,
);
const header = ["Method", "False positives", "Power", "Average precision", "Per gene", "Per gene, dlpfc-151673"];
console.log(`${markdownTable([header, ...rows])}\n`);

async function shuffledRow(name, data) {
  const result = await moransI(shufflePositions(data), quiet);
  const rate = result.filter((row) => row.pval < 0.05).length / nTested(result);
  return [`Moran's I under 0.05 with positions shuffled, ${name}`, percent(rate), "", "", "8%"];
}
printMeasures([await shuffledRow("mob", bulb), await shuffledRow("dlpfc-151673", cortex)]);
