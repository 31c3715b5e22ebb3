// Barcodes against droplets that are simulated from the ambient pool.
import { gather, indicesWhere, range } from "../../data/arrays.ts";
import type { Matrix } from "../../data/matrix.ts";
import { forEachCellBlock } from "../../engine/cell-blocks.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Ambient, mergeThreads } from "./ambient.ts";

/** A product of this many weights, each from 1e-18 to 1e18, stays within a double's range. */
const MOLECULES_PER_LOG = 16;
const MOLECULES_PER_CHUNK = 1 << 20;

/** The urn's weights: see assembly/droplets/empty-drops.ts. */
function weightsOf({ proportions, alpha }: Ambient): Float64Array {
  return alpha < Infinity ? proportions.map((proportion) => alpha * proportion) : proportions;
}

/** The score is the part of the log-probability that differs between barcodes of one total. */
export async function scoreBarcodes(scope: Scope, barcodes: Matrix, ambient: Ambient) {
  const [scores, logProbabilities] = [scope.f64(barcodes.nCells), scope.f64(barcodes.nCells)];
  const weights = scope.put(weightsOf(ambient));
  const urn = { weights, logWeights: await mapF64(scope, "log", weights), alpha: ambient.alpha };
  await forEachCellBlock(scope, barcodes, "dropletScores", { ...urn, scores, logProbabilities });
  return { scores: scope.take(scores), logProbabilities: scope.take(logProbabilities) };
}

function putUrn(scope: Scope, ambient: Ambient) {
  const all = weightsOf(ambient);
  const present = indicesWhere(all.length, (gene) => all[gene] > 0);
  const { length } = present;
  const table = { weights: scope.put(gather(all, present)), cuts: scope.f64(length), aliases: scope.i32(length) };
  scope.call("buildAliasTable", { ...table, length, pending: scope.i32(length) });
  const concentration = ambient.alpha < Infinity ? scope.call("sum", { x: table.weights, length }) : Infinity;
  return { ...table, nGenes: length, concentration };
}

/** The sizes at which a growing droplet is scored, and where the barcodes of each start among the ascending `totals`. */
function planStops(totals: Float64Array): { stops: number[]; starts: number[] } {
  const [stops, starts] = [[] as number[], [0]];
  for (let size = 0, next = 0; next < totals.length; ) {
    size = Math.min(size + MOLECULES_PER_LOG, totals[next]);
    while (totals[next] === size) next++;
    stops.push(size);
    starts.push(next);
  }
  return { stops, starts };
}

/** For each barcode, how many simulated droplets of its total have no higher a score. */
export async function countAsUnlikely(
  scope: Scope,
  ambient: Ambient,
  { totals, scores }: { totals: Float64Array; scores: Float64Array },
  { iterations, seed }: { iterations: number; seed: number },
): Promise<Int32Array> {
  const out = new Int32Array(totals.length);
  if (totals.length === 0) return out;
  const order = range(0, totals.length).sort((a, b) => totals[a] - totals[b] || scores[a] - scores[b]);
  const { stops, starts } = planStops(gather(totals, order));
  const largest = stops[stops.length - 1];
  const urn = putUrn(scope, ambient);
  const hits = scope.perThread(Int32Array, order.length);
  await scope.parallel(
    "simulateDroplets",
    { count: iterations, chunkSize: Math.ceil(MOLECULES_PER_CHUNK / largest) },
    {
      ...urn,
      stream: stream(seed, "emptyDrops"),
      stops: scope.putAs(Int32Array, stops),
      nStops: stops.length,
      starts: scope.putAs(Int32Array, starts),
      scores: scope.put(gather(scores, order)),
      hits,
      held: scope.perThread(Int32Array, urn.nGenes),
      molecules: scope.perThread(Int32Array, largest),
      factors: scope.perThread(Float64Array, stops.length + 1),
    },
  );

  const firstHits = mergeThreads(hits.copies);
  for (const stop of stops.keys()) {
    for (let at = starts[stop], sum = 0; at < starts[stop + 1]; at++) {
      sum += firstHits[at];
      out[order[at]] = sum;
    }
  }
  return out;
}
