// The exact mean, variance and third moment of G = Σ w z_i z_j, a sum over undirected edges, when the centred values z
// are shuffled over the spots (Mielke 1979, "On asymptotic non-normality of null distributions of MRPP statistics").
// A power of G is a sum over ordered tuples of edges. Tuples of one shape, such as a triangle, have one expectation:
// a sum over distinct spots of powers of z, divided by the number of ways to choose those spots.
import { F64s, I32s } from "../span";

/** Sums over the graph. d, q and c are a spot's sums of w, w² and w³. */
@unmanaged
export class GraphSums {
  /** Over edges: w, w² and w³. */
  w1: f64;
  w2: f64;
  w3: f64;
  /** Over spots: d², d³ and q d. */
  d2: f64;
  d3: f64;
  qd: f64;
  /** The trace of W³: six times the triangles' products. */
  triangles: f64;
  /** Over edges: w (d_i - w) (d_j - w), the walks of three edges with this one in the middle. */
  walks: f64;
}

/** Each spot's sum of weights. @kernel */
export function weightedDegrees(from: i32, to: i32, offsets: I32s, weights: F64s, degrees: F64s): void {
  for (let spot = from; spot < to; spot++) {
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) degrees[spot] += weights[edge];
  }
}

/** Adds to `out`, a GraphSums. The graph is symmetric. `row` has a zero for each spot, and is left so. @kernel */
export function sumGraphShapes(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  degrees: F64s,
  row: F64s,
  out: F64s,
): void {
  const sums = changetype<GraphSums>(out);
  for (let spot = from; spot < to; spot++) {
    const d = degrees[spot];
    sums.d2 += d * d;
    sums.d3 += d * d * d;
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) row[targets[edge]] = weights[edge];
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) {
      const w = weights[edge];
      const other = targets[edge];
      sums.w1 += w / 2;
      sums.w2 += (w * w) / 2;
      sums.w3 += (w * w * w) / 2;
      sums.qd += w * w * d;
      sums.walks += (w * (d - w) * (degrees[other] - w)) / 2;
      for (let next = offsets[other]; next < offsets[other + 1]; next++)
        sums.triangles += w * weights[next] * row[targets[next]];
    }
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) row[targets[edge]] = 0;
  }
}

/** `total` over the ordered choices of `size` of n spots. A shape with more spots than there are does not occur. */
function perChoice(total: f64, n: f64, size: i32): f64 {
  if (n < size) return 0;
  let share = total;
  for (let taken = 0; taken < size; taken++) share /= n - taken;
  return share;
}

/** E G. Here and below, s2 is Σ z², and so on. */
export function firstMoment(graph: GraphSums, n: f64, s2: f64): f64 {
  return perChoice(-graph.w1 * s2, n, 2);
}

/** E G²: two edges are the same, share a spot, or lie apart. */
export function secondMoment(graph: GraphSums, n: f64, s2: f64, s4: f64): f64 {
  const wedges = graph.d2 - 2 * graph.w2;
  const apart = graph.w1 * graph.w1 - graph.w2 - wedges;
  return (
    perChoice(graph.w2 * (s2 * s2 - s4), n, 2) +
    perChoice(wedges * (2 * s4 - s2 * s2), n, 3) +
    perChoice(apart * (3 * s2 * s2 - 6 * s4), n, 4)
  );
}

/** E G³: three edges make one of eight shapes. z321 is Σ z_i³ z_j² z_k over distinct spots, and so on. */
export function thirdMoment(graph: GraphSums, n: f64, s2: f64, s3: f64, s4: f64, s6: f64): f64 {
  const w1 = graph.w1;
  const w3 = graph.w3;
  const triangles = graph.triangles;
  const doubledWedges = 3 * (graph.qd - 2 * w3);
  const doubledApart = 3 * (graph.w2 * w1 - w3) - doubledWedges;
  const stars = graph.d3 - 3 * graph.qd + 4 * w3;
  const paths = 6 * graph.walks - 3 * triangles;
  const wedgesApart = 3 * ((graph.d2 - 2 * graph.w2) * w1 - triangles - stars) - 2 * (doubledWedges + paths);
  const apart = w1 * w1 * w1 - w3 - doubledWedges - doubledApart - triangles - stars - paths - wedgesApart;

  const z321 = 2 * s6 - s4 * s2 - s3 * s3;
  const z222 = s2 * s2 * s2 - 3 * s4 * s2 + 2 * s6;
  const z3111 = s4 * s2 - 2 * s6 - 2 * z321;
  const z2211 = -2 * z321 - z222;
  const z21111 = -z3111 - 3 * z2211;
  return (
    perChoice(w3 * (s3 * s3 - s6), n, 2) +
    perChoice(doubledWedges * z321 + triangles * z222, n, 3) +
    perChoice((doubledApart + paths) * z2211 + stars * z3111, n, 4) +
    perChoice(wedgesApart * z21111, n, 5) +
    perChoice(-5 * apart * z21111, n, 6)
  );
}
