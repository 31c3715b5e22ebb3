import { Random, Stream } from "../math/random";
import { F64s, I32s, U8s, U32s } from "../span";

/** The negative binomial's size: variance = mean + mean² / 4. */
const SIZE = 4.0;
/** The most that a cell takes of another type's profile. */
const MAX_BLEND = 0.45;

/** The count k at which a negative binomial's P(X > k) first falls to `tail` or below. */
function upperQuantile(tail: f64, mean: f64): u32 {
  const q = SIZE / (SIZE + mean);
  let mass = q * q * (q * q);
  let above = 1 - mass;
  let count = 0.0;
  // Rounding can hold `above` over a tiny tail for good, so the search also ends where the mass runs out.
  while (above > tail && mass > 1e-100) {
    mass *= ((count + SIZE) / (count + 1)) * (1 - q);
    above -= mass;
    count += 1;
  }
  return u32(count);
}

/**
 * Draws the cells `first` to `end` as a sparse block, and returns its largest count. A gene's mean is the cell's depth
 * times its share in a blend of the cell's type with another. Poor cells are shallow and rich in the first `nMito`
 * genes. Counts come by inversion, from one uniform number each.
 * @kernel
 */
export function simulateCounts(
  first: i32,
  end: i32,
  stream: Stream,
  nGenes: i32,
  nMito: i32,
  nTypes: i32,
  profiles: F64s,
  types: I32s,
  poor: U8s,
  medianDepth: f64,
  offsets: U32s,
  genes: U32s,
  values: U32s,
): f64 {
  let size = 0;
  let largest: u32 = 0;
  offsets[0] = 0;
  for (let cell = first; cell < end; cell++) {
    Random.start(stream, cell);
    const own = profiles.from(types[cell] * nGenes);
    const other = profiles.from(Random.below(nTypes) * nGenes);
    const blend = MAX_BLEND * Random.uniform() * Random.uniform();
    const depth = medianDepth * Math.exp(0.4 * Random.normal()) * (poor[cell] ? 0.03 + 0.25 * Random.uniform() : 1);
    const mitoShare = poor[cell] ? 0.15 + 0.35 * Random.uniform() : 0.025 * Math.exp(0.35 * Random.normal());
    const mitoDepth = depth * mitoShare;
    const otherDepth = depth - mitoDepth;

    for (let gene = 0; gene < nGenes; gene++) {
      const mean = select<f64>(mitoDepth, otherDepth, gene < nMito) * (own[gene] + blend * (other[gene] - own[gene]));
      const tail = Random.uniform();
      // P(X > 0) is below the mean, which settles most genes at once.
      if (tail >= mean) continue;
      const count = upperQuantile(tail, mean);
      genes[size] = gene;
      values[size] = count;
      size += i32(count > 0);
      largest = max(largest, count);
    }
    offsets[cell - first + 1] = size;
  }
  return f64(largest);
}
