/**
 * A zero of `f` between two points where its signs differ, to within `tolerance`, by Brent's method (Brent 1973,
 * chapter 4): inverse quadratic or linear interpolation while that does better than bisection.
 */
export function findRoot(f: (x: number) => number, lower: number, upper: number, tolerance: number): number {
  const pointAt = (x: number) => ({ x, y: f(x) });
  let [previous, best] = [pointAt(lower), pointAt(upper)];
  let opposite = previous;
  for (let steps = 0; steps < 1000; steps++) {
    const lastStep = best.x - previous.x;
    if (Math.abs(opposite.y) < Math.abs(best.y)) [previous, best, opposite] = [best, opposite, best];
    const least = 2 * Number.EPSILON * Math.abs(best.x) + tolerance / 2;
    const half = (opposite.x - best.x) / 2;
    if (!(Math.abs(half) > least) || best.y === 0) break;

    let step = half;
    if (Math.abs(lastStep) >= least && Math.abs(previous.y) > Math.abs(best.y)) {
      const secant = (best.y * (previous.x - best.x)) / (best.y - previous.y);
      const farSecant = (best.y * (opposite.x - best.x)) / (best.y - opposite.y);
      const guess =
        previous === opposite ? secant : (secant * opposite.y - farSecant * previous.y) / (opposite.y - previous.y);
      const isInside = guess * Math.sign(half) < 1.5 * Math.abs(half) - least / 2 && guess * half >= 0;
      if (isInside && Math.abs(guess) < Math.abs(lastStep) / 2) step = guess;
    }
    [previous, best] = [best, pointAt(best.x + (Math.abs(step) < least ? Math.sign(half) * least : step))];
    if (best.y * opposite.y > 0) opposite = previous;
  }
  return best.x;
}
