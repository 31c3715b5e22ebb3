// A JackStraw replicate replaces a few columns of the scaled matrix Z by permuted ones, P. Its Gram matrix is Z'Z but
// for those rows and columns, which are Z'P. So the replicates run Lanczos side by side: their products with Z'Z are
// one matrix product, and each then mends its own rows. Null loadings need few digits, so this is in 32 bits.
import { tridiagonalEigen } from "../linalg/tridiagonal";
import { mulAddF32x4, sumF32x4 } from "../linalg/vector";
import { Random, Stream } from "../math/random";
import { F32s, F64s, I32s } from "../span";

/** A component is accepted when |A v - λ v| is below this share of λ, plus the rounding of the largest λ. */
const TOLERANCE: f64 = 1e-4;
const ROUNDING: f64 = 1e-6;

function dot32(x: F32s, y: F32s, length: i32): f32 {
  let a = f32x4.splat(0);
  let b = a;
  let i = 0;
  for (; i + 8 <= length; i += 8) {
    a = mulAddF32x4(x.vector(i), y.vector(i), a);
    b = mulAddF32x4(x.vector(i + 4), y.vector(i + 4), b);
  }
  let total = sumF32x4(f32x4.add(a, b));
  for (; i < length; i++) total += x[i] * y[i];
  return total;
}

function addScaled32(y: F32s, factor: f32, x: F32s, length: i32): void {
  const factors = f32x4.splat(factor);
  let i = 0;
  for (; i + 4 <= length; i += 4) y.setVector(i, mulAddF32x4(factors, x.vector(i), y.vector(i)));
  for (; i < length; i++) y[i] += factor * x[i];
}

/** Scales y to length 1 as the next basis vector, and copies it without the permuted genes as the next `input`. */
function accept(y: F32s, norm: f32, nGenes: i32, picks: I32s, size: i32, next: F32s, input: F32s): void {
  next.clear(nGenes);
  if (norm > 0) addScaled32(next, 1 / norm, y, nGenes);
  input.copyFrom(next, nGenes);
  for (let j = 0; j < size; j++) input[picks[j]] = 0;
}

/**
 * Sets up each replicate: its new `rows` of the Gram matrix (size × genes) from Z'P and P'P, and a random start.
 * `picks` are the permuted genes, and `basis` has room for `maxSteps` + 1 vectors a replicate.
 * @kernel
 */
export function startReplicates(
  from: i32,
  to: i32,
  stream: Stream,
  nGenes: i32,
  size: i32,
  width: i32,
  maxSteps: i32,
  picks: I32s,
  sums: F64s,
  own: F64s,
  rows: F32s,
  basis: F32s,
  inputs: F32s,
): void {
  for (let replicate = from; replicate < to; replicate++) {
    const genes = picks.from(replicate * size);
    for (let column = replicate * size; column < (replicate + 1) * size; column++) {
      const row = rows.from(column * nGenes);
      for (let gene = 0; gene < nGenes; gene++) row[gene] = f32(sums[gene * width + column]);
      for (let j = 0; j < size; j++) row[genes[j]] = f32(own[column * size + j]);
    }
    const input = inputs.from(replicate * nGenes);
    Random.start(stream, 0);
    for (let gene = 0; gene < nGenes; gene++) input[gene] = f32(Random.normal());
    const first = basis.from(replicate * (maxSteps + 1) * nGenes);
    accept(input, sqrt(dot32(input, input, nGenes)), nGenes, genes, size, first, input);
  }
}

/**
 * Lanczos step `step` of each replicate that is not `done`, where `products` holds its input times Z'Z. `bands` gets the
 * tridiagonal matrix: `maxSteps` diagonal entries a replicate, and then as many beside the diagonal.
 * @kernel
 */
export function advanceReplicates(
  from: i32,
  to: i32,
  step: i32,
  nGenes: i32,
  size: i32,
  maxSteps: i32,
  picks: I32s,
  rows: F32s,
  basis: F32s,
  inputs: F32s,
  products: F32s,
  bands: F64s,
  done: I32s,
): void {
  for (let replicate = from; replicate < to; replicate++) {
    if (done[replicate]) continue;
    const genes = picks.from(replicate * size);
    const newRows = rows.from(replicate * size * nGenes);
    const vectors = basis.from(replicate * (maxSteps + 1) * nGenes);
    const x = vectors.from(step * nGenes);
    const y = products.from(replicate * nGenes);
    for (let j = 0; j < size; j++) addScaled32(y, x[genes[j]], newRows.from(j * nGenes), nGenes);
    for (let j = 0; j < size; j++) y[genes[j]] = dot32(newRows.from(j * nGenes), x, nGenes);

    const band = bands.from(2 * replicate * maxSteps);
    band[step] = dot32(x, y, nGenes);
    const norm = orthogonalize(y, vectors, step + 1, nGenes);
    band[maxSteps + step] = norm;
    accept(y, norm, nGenes, genes, size, x.from(nGenes), inputs.from(replicate * nGenes));
  }
}

/** Takes the last two vectors off y, which is all that exact arithmetic needs, and then all. Returns its length. */
function orthogonalize(y: F32s, vectors: F32s, count: i32, length: i32): f32 {
  let norm: f32 = 0;
  for (let pass = 0; pass < 3; pass++) {
    for (let j = count - 1; j >= (pass === 0 ? max(0, count - 2) : 0); j--) {
      addScaled32(y, -dot32(vectors.from(j * length), y, length), vectors.from(j * length), length);
    }
    const before = norm;
    norm = sqrt(dot32(y, y, length));
    if (pass > 0 && norm > 0.7 * before) break;
  }
  return norm;
}

/**
 * Marks the replicates whose first `dims` components have converged after `steps` steps, and writes their permuted
 * genes' |loadings| to `out` (width × dims). `scratch` has (size + 3) × steps numbers.
 * @kernel
 */
export function harvestReplicates(
  from: i32,
  to: i32,
  steps: i32,
  dims: i32,
  nGenes: i32,
  size: i32,
  maxSteps: i32,
  picks: I32s,
  basis: F32s,
  bands: F64s,
  scratch: F64s,
  done: I32s,
  out: F64s,
): void {
  const values = scratch;
  const couplings = scratch.from(steps);
  // The basis at the permuted genes, and the last coordinate: rotating them gives the same of each Ritz vector.
  const coordinates = scratch.from(2 * steps);
  const width = size + 1;
  for (let replicate = from; replicate < to; replicate++) {
    if (done[replicate]) continue;
    const band = bands.from(2 * replicate * maxSteps);
    values.copyFrom(band, steps);
    couplings.copyFrom(band.from(maxSteps), steps);
    for (let step = 0; step < steps; step++) {
      const vector = basis.from((replicate * (maxSteps + 1) + step) * nGenes);
      for (let j = 0; j < size; j++) coordinates[step * width + j] = vector[picks[replicate * size + j]];
      coordinates[step * width + size] = f64(step === steps - 1);
    }
    tridiagonalEigen(0, steps, steps, values, couplings, coordinates, width);
    done[replicate] = 1;
    for (let dim = 0; dim < dims; dim++) {
      const residual = abs(band[maxSteps + steps - 1] * coordinates[dim * width + size]);
      if (steps < nGenes && residual > TOLERANCE * values[dim] + ROUNDING * values[0]) done[replicate] = 0;
      for (let j = 0; j < size; j++) out[(replicate * size + j) * dims + dim] = abs(coordinates[dim * width + j]);
    }
  }
}
