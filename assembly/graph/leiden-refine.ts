// The refinement of the Leiden algorithm (Traag, Waltman and van Eck 2019, Sci. Rep. 9:5233). Every node starts as a
// part of its own. One that is still alone joins a part of the same cluster to which it has an edge, so parts are
// connected. Both must be well connected: a set of weight k in a cluster of weight K has edges of weight at least
// r k (K - k) to the rest of that cluster. A part is named after the node that began it.
import { Random, Stream } from "../math/random";
import { F64s, I32s } from "../span";

const EDGES_PER_SLICE = 1 << 17;
/** A part whose gain is this many temperatures below the best has odds of under 1e-8, and is not drawn. */
const HOPELESS: f64 = 20;

/** `inward` gets the weight of each node's edges within its cluster. @kernel */
export function sumInwardWeights(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  labels: I32s,
  inward: F64s,
): void {
  for (let node = from; node < to; node++) {
    const own = labels[node];
    let total: f64 = 0;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      total += select<f64>(weights[edge], 0, labels[targets[edge]] === own);
    }
    inward[node] = total;
  }
}

/** Adds each node's weight to its cluster's. @kernel */
export function sumClusterWeights(nNodes: i32, nodeWeights: F64s, labels: I32s, clusterWeights: F64s): void {
  for (let node = 0; node < nNodes; node++) clusterWeights[labels[node]] += nodeWeights[node];
}

/** @inline */
function isWellConnected(inward: f64, weight: f64, clusterWeight: f64, rate: f64): bool {
  return inward >= rate * weight * (clusterWeight - weight);
}

/** An index drawn with odds exp(gain / temperature), or -1 if every gain is negative. */
function drawByGain(gains: F64s, count: i32, temperature: f64): i32 {
  let best: f64 = -1;
  for (let at = 0; at < count; at++) best = gains[at] > best ? gains[at] : best;
  const least = max<f64>(0, best - HOPELESS * temperature);
  let choice = -1;
  let total: f64 = 0;
  for (let at = 0; at < count; at++) {
    if (gains[at] < least) continue;
    const odds = Math.exp((gains[at] - best) / temperature);
    total += odds;
    if (Random.uniform() * total <= odds) choice = at;
  }
  return choice;
}

/**
 * Visits nodes for some milliseconds from the place `next` in `order`, and returns the place reached. At first `parts`
 * is the identity, `partWeights` the nodes' weights, `inward` as `sumInwardWeights` left it, and `settled` and `links`
 * zero. `linked` and `gains` are scratch for `nNodes`.
 * @kernel
 */
export function refineClusters(
  next: i32,
  nNodes: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  rate: f64,
  labels: I32s,
  clusterWeights: F64s,
  order: I32s,
  stream: Stream,
  temperature: f64,
  parts: I32s,
  partWeights: F64s,
  inward: F64s,
  settled: I32s,
  links: F64s,
  linked: I32s,
  gains: F64s,
): i32 {
  for (let work = 0; next < nNodes && work < EDGES_PER_SLICE; work++) {
    const node = order[next++];
    const own = labels[node];
    const weight = partWeights[node];
    if (settled[node] || !isWellConnected(inward[node], weight, clusterWeights[own], rate)) continue;

    let count = 0;
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      if (labels[targets[edge]] !== own) continue;
      const part = parts[targets[edge]];
      linked[count] = part;
      count += i32(links[part] === 0);
      links[part] += weights[edge];
    }
    work += offsets[node + 1] - offsets[node];
    for (let at = 0; at < count; at++) {
      const part = linked[at];
      const isOpen = isWellConnected(inward[part], partWeights[part], clusterWeights[own], rate);
      gains[at] = isOpen ? links[part] - rate * weight * partWeights[part] : -1;
    }

    Random.start(stream, node);
    const choice = drawByGain(gains, count, temperature);
    if (choice >= 0) {
      const part = linked[choice];
      parts[node] = part;
      partWeights[part] += weight;
      inward[part] += inward[node] - 2 * links[part];
      settled[part] = 1;
    }
    for (let at = 0; at < count; at++) links[linked[at]] = 0;
  }
  return next;
}

/** Numbers the parts without gaps, writes each one's cluster, and returns their number. `renamed` is scratch. @kernel */
export function numberParts(nNodes: i32, labels: I32s, parts: I32s, partLabels: I32s, renamed: I32s): i32 {
  let nParts = 0;
  for (let node = 0; node < nNodes; node++) {
    if (parts[node] !== node) continue;
    partLabels[nParts] = labels[node];
    renamed[node] = nParts++;
  }
  for (let node = 0; node < nNodes; node++) parts[node] = renamed[parts[node]];
  return nParts;
}
