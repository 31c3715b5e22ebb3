// Newton's method in two dimensions, within a trust region. It asks for values by yielding points, so that the
// searches of many genes go through one threaded kernel call.

export type Point = readonly [number, number];

/** Yields points, is sent the function's values there, and returns the lowest point found. */
export type Descent = Generator<Point[], Point, number[]>;

/** The step of the finite differences. */
const STEP = 0.004;
const FIRST_RADIUS = 0.6;
const LARGEST_RADIUS = 1.5;
const MOST_STEPS = 40;
/** The search ends when a step promises less than this. */
const TOLERANCE = 2e-4;

/** The gradient (x, y) and the Hessian. */
interface Quadratic {
  x: number;
  y: number;
  xx: number;
  xy: number;
  yy: number;
}

function* differentiate([x, y]: Point, value: number): Generator<Point[], Quadratic, number[]> {
  const [east, west, north, south, corner] = yield [
    [x + STEP, y],
    [x - STEP, y],
    [x, y + STEP],
    [x, y - STEP],
    [x + STEP, y + STEP],
  ];
  return {
    x: (east - west) / (2 * STEP),
    y: (north - south) / (2 * STEP),
    xx: (east + west - 2 * value) / (STEP * STEP),
    yy: (north + south - 2 * value) / (STEP * STEP),
    xy: (corner - east - north + value) / (STEP * STEP),
  };
}

/** Solves (H + λ I) s = -g with about the least λ that makes the matrix positive definite and |s| ≤ `radius`. */
function dampedStep({ x, y, xx, xy, yy }: Quadratic, radius: number): Point {
  const halfGap = (xx - yy) / 2;
  const shift = Math.max(0, Math.sqrt(halfGap * halfGap + xy * xy) - (xx + yy) / 2);
  for (let extra = 1e-7 * (1 + shift); ; extra *= 1.5) {
    const [a, b] = [xx + shift + extra, yy + shift + extra];
    const determinant = a * b - xy * xy;
    const [dx, dy] = [(xy * y - b * x) / determinant, (xy * x - a * y) / determinant];
    if (!(dx * dx + dy * dy > radius * radius)) return [dx, dy];
  }
}

function promisedFall({ x, y, xx, xy, yy }: Quadratic, [dx, dy]: Point): number {
  return -(x * dx + y * dy + (xx * dx * dx + yy * dy * dy) / 2 + xy * dx * dy);
}

/** Goes down from `start`, where the function is `value`. It stops short of where the function is NaN. */
export function* descend(start: Point, value: number): Descent {
  let [point, lowest, radius] = [start, value, FIRST_RADIUS];
  let model = yield* differentiate(point, lowest);
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const step = dampedStep(model, radius);
    const promised = promisedFall(model, step);
    if (!(promised > 0)) break;
    const trial: Point = [point[0] + step[0], point[1] + step[1]];
    const [reached] = yield [trial];
    const fall = lowest - reached;
    if (fall > 0) [point, lowest] = [trial, reached];
    if (promised < TOLERANCE) break;
    if (fall > 0.75 * promised) radius = Math.min(2 * radius, LARGEST_RADIUS);
    else if (!(fall > 0.25 * promised)) radius = Math.sqrt(step[0] * step[0] + step[1] * step[1]) / 3;
    if (fall > 0) model = yield* differentiate(point, lowest);
  }
  return point;
}

/** Runs the searches side by side. `evaluate` gets each round's points, and the search that asked for each. */
export async function descendTogether(
  descents: readonly Descent[],
  evaluate: (points: Point[], askers: number[], shareDone: number) => Promise<ArrayLike<number>>,
): Promise<Point[]> {
  const states = descents.map((descent) => descent.next());
  for (;;) {
    const open = states.flatMap((state, asker) => (state.done ? [] : [{ asker, points: state.value }]));
    if (open.length === 0) return states.map((state) => state.value as Point);
    const values = await evaluate(
      open.flatMap(({ points }) => points),
      open.flatMap(({ asker, points }) => points.map(() => asker)),
      1 - open.length / states.length,
    );
    let at = 0;
    for (const { asker, points } of open) states[asker] = descents[asker].next(points.map(() => values[at++]));
  }
}
