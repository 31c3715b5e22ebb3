import { qcMetrics } from "../../../dist/index.js";
import { geneMoments } from "../../../dist/preprocess/gene-moments.js";
import { quiet } from "../../../test/support/warnings.js";
import { assertAgree, fastest, fastestIn, fastestPlain, inScope } from "../harness.js";
import { cells, rows } from "../inputs.js";
import { logNormalizer } from "../plain.js";

const MITOCHONDRIAL = /^mt-/i;

function plainTotals({ nCells, nGenes, offsets, genes, values }, symbols) {
  const isMito = Uint8Array.from(symbols, (symbol) => MITOCHONDRIAL.test(symbol));
  const [totals, percents] = [new Float64Array(nCells), new Float64Array(nCells)];
  const [geneTotals, geneCells] = [new Float64Array(nGenes), new Int32Array(nGenes)];
  for (let cell = 0; cell < nCells; cell++) {
    let total = 0;
    let mito = 0;
    for (let at = offsets[cell], end = offsets[cell + 1]; at < end; at++) {
      const gene = genes[at];
      const value = values[at];
      total += value;
      mito += isMito[gene] * value;
      geneTotals[gene] += value;
      geneCells[gene]++;
    }
    totals[cell] = total;
    percents[cell] = (mito / total) * 100;
  }
  return { totals, percents, geneTotals, geneCells };
}

/** Operations: 3 additions a non-zero. Bytes: the stored counts. */
export async function qc() {
  const [data, counts] = [await cells(), await rows()];
  const { result, seconds } = await fastest(() => qcMetrics(data, { mito: MITOCHONDRIAL, ...quiet }));
  const plain = await fastestPlain(() => plainTotals(counts, data.genes.strings("symbol")));
  assertAgree("cells' totals", result.cells.numbers("nCounts"), plain.result.totals);
  assertAgree("percentMito", result.cells.numbers("percentMito"), plain.result.percents, 1e-14);
  assertAgree("genes' totals", result.genes.numbers("nCounts"), plain.result.geneTotals);
  assertAgree("genes' cells", result.genes.numbers("nCells"), plain.result.geneCells);
  const work = { operations: 3 * counts.entries, bytes: counts.storedBytes };
  return { title: "QC totals", seconds, plainSeconds: plain.seconds, ...work };
}

function plainMoments({ nCells, nGenes, offsets, genes, values, factors }) {
  const toLog = logNormalizer(factors);
  const [sums, squares, detected] = [new Float64Array(nGenes), new Float64Array(nGenes), new Int32Array(nGenes)];
  for (let cell = 0; cell < nCells; cell++) {
    for (let at = offsets[cell], end = offsets[cell + 1]; at < end; at++) {
      const gene = genes[at];
      const value = toLog(cell, values[at]);
      sums[gene] += value;
      squares[gene] += value * value;
      detected[gene]++;
    }
  }
  const variances = squares.map((square, gene) => (square - (sums[gene] * sums[gene]) / nCells) / (nCells - 1));
  return { means: sums.map((sum) => sum / nCells), variances, detected };
}

/** Operations: a square and 3 additions a non-zero; nearly every logarithm is looked up. Bytes: the stored counts. */
export async function moments() {
  const [{ layers }, counts] = [await cells(), await rows()];
  const plain = await fastestPlain(() => plainMoments(counts));
  const seconds = await inScope(async (scope) => {
    const { result, seconds } = await fastestIn(scope, () => geneMoments(scope, layers.normalized));
    // A log may round the other way in 32 bits.
    for (const [name, values] of Object.entries(plain.result)) assertAgree(name, result[name].view(), values, 1e-7);
    return seconds;
  });
  const work = { operations: 4 * counts.entries, bytes: counts.storedBytes };
  return { title: "Gene moments of logs", seconds, plainSeconds: plain.seconds, ...work };
}
