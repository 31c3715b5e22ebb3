// The scaled matrix is Z = S - 1 b', where b has each gene's mean over its deviation, and S is sparse.
import { variableGenesOf } from "../../../dist/data/lookup.js";
import { orthonormalDesign } from "../../../dist/preprocess/covariates.js";
import { buildGram, gramOperator } from "../../../dist/reduce/gram.js";
import { projectOnto } from "../../../dist/reduce/project.js";
import { scaleMatrix } from "../../../dist/reduce/scaling.js";
import { seeded } from "../../random.js";
import { assertAgree, fastestIn, fastestPlain, inScope } from "../harness.js";
import { rows, withVariableGenes } from "../inputs.js";
import { logNormalizer } from "../plain.js";

const CLIP = 10;
const COMPONENTS = 50;
const BATCH_ENTRIES = 2 ** 18;
/** Logs are rounded to 32 bits, and so are scores. */
const TOLERANCE = 1e-6;

function randomValues(length) {
  const random = seeded(1);
  return Float64Array.from({ length }, () => random() - 0.5);
}

/** Hands `visit` each cell's row of S. */
function forEachScaledRow({ counts, chosen, deviations, centers }, visit) {
  const { nCells, nGenes, offsets, genes, values, factors } = counts;
  const toLog = logNormalizer(factors);
  const placeOf = new Int32Array(nGenes).fill(-1);
  for (const [place, gene] of chosen.entries()) placeOf[gene] = place;
  const [places, scaled] = [new Int32Array(chosen.length), new Float64Array(chosen.length)];
  for (let cell = 0; cell < nCells; cell++) {
    let size = 0;
    for (let at = offsets[cell], end = offsets[cell + 1]; at < end; at++) {
      const place = placeOf[genes[at]];
      if (place < 0) continue;
      places[size] = place;
      scaled[size++] = Math.min(toLog(cell, values[at]) / deviations[place], CLIP + centers[place]);
    }
    visit(cell, places, scaled, size);
  }
}

/**
 * The upper triangle of S'S in a square array, and the sums of S's columns. As in the kernel, a batch of cells is taken
 * gene by gene, so that the batch and one row of the result stay in the cache.
 */
function plainGram(problem) {
  const { length } = problem.chosen;
  const [upper, sums] = [new Float64Array(length * length), new Float64Array(length)];
  const [genes, ends, earlier] = [0, 1, 2].map(() => new Int32Array(BATCH_ENTRIES + length));
  const values = new Float64Array(genes.length);
  // Each gene's entries are chained from its latest.
  const latest = new Int32Array(length).fill(-1);
  let used = 0;
  forEachScaledRow(problem, (cell, places, scaled, size) => {
    for (let i = 0, end = used + size; i < size; i++, used++) {
      genes[used] = places[i];
      values[used] = scaled[i];
      ends[used] = end;
      earlier[used] = latest[places[i]];
      latest[places[i]] = used;
      sums[places[i]] += scaled[i];
    }
    if (used < BATCH_ENTRIES && cell < problem.counts.nCells - 1) return;
    addBatch(upper, genes, values, ends, earlier, latest);
    latest.fill(-1);
    used = 0;
  });
  return { upper, sums };
}

function addBatch(upper, genes, values, ends, earlier, latest) {
  for (let gene = 0, row = 0; gene < latest.length; gene++, row += latest.length) {
    for (let entry = latest[gene]; entry >= 0; entry = earlier[entry]) {
      const factor = values[entry];
      for (let at = entry, end = ends[entry]; at < end; at++) upper[row + genes[at]] += factor * values[at];
    }
  }
}

/** Z'Z x */
function plainProduct({ counts, centers }, { upper, sums }, x) {
  const { length } = x;
  const y = new Float64Array(length);
  for (let i = 0; i < length; i++) {
    const row = i * length;
    const own = x[i];
    let total = upper[row + i] * own;
    for (let j = i + 1; j < length; j++) {
      total += upper[row + j] * x[j];
      y[j] += upper[row + j] * own;
    }
    y[i] += total;
  }
  const [alongCenters, alongSums] = [centers, sums].map((v) => v.reduce((sum, value, at) => sum + value * x[at], 0));
  return y.map(
    (value, at) => value - sums[at] * alongCenters + centers[at] * (counts.nCells * alongCenters - alongSums),
  );
}

/** Z V, where `directions` has V's columns one after another. */
function plainScores(problem, directions) {
  const { length } = problem.chosen;
  const loadings = directions.map((_, at) => directions[(at % COMPONENTS) * length + Math.floor(at / COMPONENTS)]);
  const [origin, row] = [new Float64Array(COMPONENTS), new Float64Array(COMPONENTS)];
  for (let at = 0; at < loadings.length; at++)
    origin[at % COMPONENTS] -= problem.centers[Math.floor(at / COMPONENTS)] * loadings[at];
  const scores = new Float32Array(problem.counts.nCells * COMPONENTS);
  forEachScaledRow(problem, (cell, places, scaled, size) => {
    row.set(origin);
    for (let i = 0; i < size; i++) {
      const first = places[i] * COMPONENTS;
      const factor = scaled[i];
      for (let component = 0; component < COMPONENTS; component++)
        row[component] += factor * loadings[first + component];
    }
    scores.set(row, cell * COMPONENTS);
  });
  return scores;
}

/** Calls `measure` with the scaled variable genes, as the kernels take them and as the plain versions do. */
async function withScaled(measure) {
  const [data, counts] = [await withVariableGenes(), await rows()];
  const chosen = variableGenesOf(data.genes);
  const matrix = data.layers.normalized.selectGenes(chosen);
  return inScope(async (scope) => {
    const scaled = await scaleMatrix(scope, matrix, await orthonormalDesign(scope, matrix, []), CLIP);
    const { means, deviations } = scaled;
    const problem = { counts, chosen, deviations, centers: means.map((mean, at) => mean / deviations[at]) };
    const sizes = { entries: 0, pairs: 0, triangle: (chosen.length * (chosen.length + 1)) / 2 };
    forEachScaledRow(problem, (_cell, _places, _scaled, size) => {
      sizes.entries += size;
      sizes.pairs += (size * (size + 1)) / 2;
    });
    return measure(scope, scaled, problem, sizes);
  });
}

/** A function that multiplies `x` by the held matrix. */
async function holdGram(scope, scaled, x) {
  const operator = await gramOperator(scope, scaled, true);
  const [input, output] = [scope.put(x), scope.f64(x.length)];
  return async () => {
    output.view().fill(0);
    await operator.multiply(input, output);
    return output.view();
  };
}

/** Operations: 2 for each pair of a cell's variable genes. Bytes: the stored counts, and the triangle once. */
export const gram = () =>
  withScaled(async (scope, scaled, problem, { pairs, triangle }) => {
    const { seconds } = await fastestIn(scope, () => buildGram(scope, scaled));
    const plain = await fastestPlain(() => plainGram(problem));
    const x = randomValues(problem.chosen.length);
    const multiply = await holdGram(scope, scaled, x);
    assertAgree("Gram matrix", await multiply(), plainProduct(problem, plain.result, x), TOLERANCE);
    const work = { operations: 2 * pairs, bytes: problem.counts.storedBytes + 8 * triangle };
    return { title: "PCA: Gram matrix", seconds, plainSeconds: plain.seconds, ...work };
  });

/** Operations: 4 for each entry of the triangle. Bytes: the triangle, of which a large cache keeps a part. */
export const symmetric = () =>
  withScaled(async (scope, scaled, problem, { triangle }) => {
    const [x, held] = [randomValues(problem.chosen.length), plainGram(problem)];
    const { result, seconds } = await fastestIn(scope, await holdGram(scope, scaled, x));
    const plain = await fastestPlain(() => plainProduct(problem, held, x));
    assertAgree("symmetric product", result, plain.result, TOLERANCE);
    const work = { operations: 4 * triangle, bytes: 8 * triangle };
    return { title: "PCA: symmetric product", seconds, plainSeconds: plain.seconds, ...work };
  });

/** Operations: 2 × components for each non-zero of a variable gene. Bytes: the stored counts, and the scores. */
export const projection = () =>
  withScaled(async (scope, scaled, problem, { entries }) => {
    const { nCells, storedBytes } = problem.counts;
    const directions = scope.put(randomValues(COMPONENTS * problem.chosen.length));
    const scores = scope.f32(nCells * COMPONENTS);
    const { seconds } = await fastestIn(scope, () => projectOnto(scope, scaled, directions, scores));
    const plain = await fastestPlain(() => plainScores(problem, scope.take(directions)));
    assertAgree("scores", scores.view(), plain.result, TOLERANCE);
    const work = { operations: 2 * COMPONENTS * entries, bytes: storedBytes + 4 * scores.length };
    return { title: "PCA: projection", seconds, plainSeconds: plain.seconds, ...work };
  });
