// nnSVG and BOOST-GP on the two real sections, beside the CPU time that the originals take: stated baselines, measured
// on another machine. Our times include all that the genes share.
import { boostGp, joinPositions, nnSvg, read } from "cytosol";
import { shufflePositions } from "../data/spatial-genes.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const NNSVG_SECONDS = 0.74;
const GP_SECONDS = 14.5;
const STRONG = ["Apoe", "Fabp7", "Apod", "Kctd12", "Doc2g"];
const [MANY, SOME, FEW] = small ? [10, 4, 1] : [300, 150, 20];
const quiet = { onWarning() {} };

const mob = await joinPositions(await read(sharedPath("data/mob/mtx")), sharedPath("data/mob/positions.tsv"));
const dlpfc = await read(sharedPath("data/dlpfc-151673"), quiet);

const evenly = (data, count) =>
  Array.from({ length: count }, (_, at) => Math.floor(((at + 0.5) * data.nGenes) / count));
const fitted = (table) => [...table].filter(({ status }) => status === "ok");
const isCalled = ({ ppi }) => ppi > 0.5;
const share = (rows, test) => `${figure((100 * rows.filter(test).length) / rows.length)}% of ${rows.length}`;

async function run(method, data, options) {
  const { result, seconds } = await timed(() => method(data, { ...quiet, ...options }));
  return { rows: fitted(result), perGene: seconds / fitted(result).length };
}

async function nnSvgRows() {
  // A share of the genes, which then go through the filter.
  const [cortex, bulb] = [dlpfc.selectGenes(evenly(dlpfc, 4 * MANY)), mob.selectGenes(evenly(mob, 2 * MANY))];
  const onBulb = await run(nnSvg, shufflePositions(bulb));
  const real = await run(nnSvg, cortex);
  const shuffled = await run(nnSvg, shufflePositions(cortex));
  const rejected = ({ rows }) => [share(rows, ({ pval }) => pval < 0.05), "", "", "at most 8%"];
  return [
    speedup(`nnSVG, per gene: ${real.rows.length} genes of dlpfc-151673`, real.perGene, NNSVG_SECONDS, 10),
    ["nnSVG, rejected at 0.05: shuffled dlpfc-151673", ...rejected(shuffled)],
    ["nnSVG, rejected at 0.05: shuffled mob", ...rejected(onBulb)],
  ];
}

async function gpRows() {
  const genes = evenly(mob, SOME);
  const strong = await run(boostGp, mob, { genes: STRONG });
  const first = await run(boostGp, mob, { genes });
  const second = await run(boostGp, mob, { genes, seed: 1 });
  const gaps = first.rows.map(({ ppi }, gene) => Math.abs(ppi - second.rows[gene].ppi));
  const agreement = share(first.rows, (row, gene) => isCalled(row) === isCalled(second.rows[gene]));
  const shuffled = await run(boostGp, shufflePositions(mob), { genes });
  const original = await run(boostGp, shufflePositions(mob), { genes, calibrate: false, iterations: 100 });
  const cortex = await run(boostGp, shufflePositions(dlpfc), { genes: evenly(dlpfc, FEW) });
  return [
    speedup(`BOOST-GP, per gene: ${first.rows.length} genes of mob`, first.perGene, GP_SECONDS, 50),
    speedup("The same for the five strong genes alone", strong.perGene, GP_SECONDS),
    ["BOOST-GP, per gene: shuffled dlpfc-151673", `${figure(cortex.perGene)} s`],
    ["BOOST-GP, strong genes called", share(strong.rows, isCalled), "", "", "100%"],
    ["BOOST-GP, genes of mob called", share(first.rows, isCalled)],
    ["BOOST-GP, calls on which two seeds agree", agreement, "", "", "at least 90%"],
    ["BOOST-GP, largest difference in PPI between them", figure(Math.max(...gaps))],
    ["BOOST-GP, called: shuffled mob", share(shuffled.rows, isCalled), "", "", "at most 8%"],
    ["The same with the original's prior", share(original.rows, isCalled)],
    ["BOOST-GP, called: shuffled dlpfc-151673", share(cortex.rows, isCalled), "", "", "at most 8%"],
  ];
}

printMeasures([...(await nnSvgRows()), ...(await gpRows())]);
