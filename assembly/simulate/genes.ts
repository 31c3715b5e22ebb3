import { Random, Stream } from "../math/random";
import { F64s, I32s } from "../span";

/** Standard deviations of log abundance: between genes, and of one gene between types. */
const GENE_SPREAD = 2.0;
const TYPE_SPREAD = 0.15;
/** No gene lies more deviations than this above the median, or one gene could take most of a cell. */
const HIGHEST_GENE = 3.0;

/**
 * Each type's abundance of each gene, types × genes. Abundances are log-normal. A marker is moderately expressed, and
 * 3 to 20 times higher in its type. Types 0 and 1, 2 and 3 and so on are siblings: each has the other's markers too,
 * at up to half the log fold change.
 * @kernel
 */
export function simulateGenes(
  from: i32,
  to: i32,
  stream: Stream,
  nGenes: i32,
  nMito: i32,
  nTypes: i32,
  markerOf: I32s,
  profiles: F64s,
): void {
  for (let gene = from; gene < to; gene++) {
    Random.start(stream, gene);
    const marked = markerOf[gene];
    const deviation = min(Random.normal(), HIGHEST_GENE);
    const level = marked >= 0 || gene < nMito ? 0.8 + 0.8 * deviation : GENE_SPREAD * deviation;
    const logFold = 1.1 + 1.9 * Random.uniform();
    const shared = 0.5 * Random.uniform();
    for (let type = 0; type < nTypes; type++) {
      const raised = type === marked ? logFold : (type ^ 1) === marked ? shared * logFold : 0;
      profiles[type * nGenes + gene] = Math.exp(level + raised + TYPE_SPREAD * Random.normal());
    }
  }
}

function scaleToOne(values: F64s, length: i32): void {
  let total = 0.0;
  for (let i = 0; i < length; i++) total += values[i];
  for (let i = 0; i < length; i++) values[i] /= total;
}

/** Makes each type's first `nMito` genes add up to 1, and likewise the rest. @kernel */
export function abundancesToShares(from: i32, to: i32, nGenes: i32, nMito: i32, profiles: F64s): void {
  for (let type = from; type < to; type++) {
    scaleToOne(profiles.from(type * nGenes), nMito);
    scaleToOne(profiles.from(type * nGenes + nMito), nGenes - nMito);
  }
}
