// t-SNE's gradient descent. A quarter of the gradient at cell i is Σ (exaggeration p_ij - w_ij / Z) w_ij (y_i - y_j),
// and learning rates refer to that quarter, as in most implementations. Points and what goes with them are pairs of
// x and y. Cells read `points` and write `next`, so threads cannot change the result.
import { mulAddF32x4, sumF32x4 } from "../linalg/vector";
import { Random, Stream } from "../math/random";
import { Bytes, F32s, I32s } from "../span";
import { twoPoints } from "./spectral";
import { TreeNode } from "./tsne-tree";

/** The standard deviation at the start. */
const START_SCALE: f64 = 1e-4;
const MAX_STEP: f32 = 5;
const LEAST_GAIN: f32 = 0.01;

/** Adds noise of the deviation `noise` to points of the deviation 1, and shrinks them to the start's scale. @kernel */
export function startTsne(from: i32, to: i32, stream: Stream, noise: f64, points: F32s): void {
  for (let cell = from; cell < to; cell++) {
    Random.start(stream, cell);
    for (let at = 2 * cell; at < 2 * cell + 2; at++)
      points[at] = f32(START_SCALE * (points[at] + noise * Random.normal()));
  }
}

/** Σ affinity w (y_i - y_j), in the two low lanes. A cell's edges fill whole vectors, with affinities of 0. @inline */
function attraction(cell: i32, points: F32s, starts: I32s, targets: I32s, affinities: F32s): v128 {
  const x = points.splat(2 * cell);
  const y = points.splat(2 * cell + 1);
  let forceX = f32x4.splat(0);
  let forceY = forceX;
  for (let edge = starts[cell], end = starts[cell + 1]; edge < end; edge += 4) {
    const others = targets.from(edge);
    const low = twoPoints(points, others[0], others[1]);
    const high = twoPoints(points, others[2], others[3]);
    const dx = f32x4.sub(x, f32x4.shuffle(low, high, 0, 2, 4, 6));
    const dy = f32x4.sub(y, f32x4.shuffle(low, high, 1, 3, 5, 7));
    const pull = f32x4.div(affinities.vector(edge), mulAddF32x4(dx, dx, mulAddF32x4(dy, dy, f32x4.splat(1))));
    forceX = mulAddF32x4(pull, dx, forceX);
    forceY = mulAddF32x4(pull, dy, forceY);
  }
  return f32x4(sumF32x4(forceX), sumF32x4(forceY), 0, 0);
}

/** A coordinate's new velocity. Its gain grows while it keeps going downhill (Jacobs 1988). @inline */
function accelerate(at: i32, gradient: f32, rate: f32, momentum: f32, velocities: F32s, gains: F32s): f32 {
  gains[at] = gradient * velocities[at] < 0 ? gains[at] + 0.2 : max(gains[at] * 0.8, LEAST_GAIN);
  return momentum * velocities[at] - rate * gains[at] * gradient;
}

/**
 * One step. `pull` turns affinities into exaggeration × p, and `push` is 1 / Z. The picture is also centred, and kept
 * from shrinking below the start's scale, where exaggeration would otherwise squeeze data without clusters to a point.
 * @kernel
 */
export function moveTsneCells(
  from: i32,
  to: i32,
  points: F32s,
  nodes: Bytes,
  starts: I32s,
  targets: I32s,
  affinities: F32s,
  repulsion: F32s,
  pull: f32,
  push: f32,
  rate: f32,
  momentum: f32,
  velocities: F32s,
  gains: F32s,
  next: F32s,
): void {
  const root = TreeNode.at(nodes, 0);
  const zoom = max<f32>(1, f32(START_SCALE) / max<f32>(Mathf.sqrt(root.sizeSquared), 1e-15));
  for (let cell = from; cell < to; cell++) {
    const at = 2 * cell;
    const pulled = f32x4.mul(attraction(cell, points, starts, targets, affinities), f32x4.splat(pull));
    const gradient = mulAddF32x4(v128.load64_zero(repulsion.address(at)), f32x4.splat(-push), pulled);
    const stepX = accelerate(at, f32x4.extract_lane(gradient, 0), rate, momentum, velocities, gains);
    const stepY = accelerate(at + 1, f32x4.extract_lane(gradient, 1), rate, momentum, velocities, gains);
    const factor = (zoom * MAX_STEP) / max(MAX_STEP, Mathf.sqrt(stepX * stepX + stepY * stepY));
    velocities[at] = factor * stepX;
    velocities[at + 1] = factor * stepY;
    next[at] = zoom * (points[at] - root.x) + velocities[at];
    next[at + 1] = zoom * (points[at + 1] - root.y) + velocities[at + 1];
  }
}
