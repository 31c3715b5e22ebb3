const GOLDEN_SECTION = (3 - Math.sqrt(5)) / 2;

export interface Search {
  from: number;
  to: number;
  /** The result is within about `absolute + relative × |x|` of a local minimum. The defaults are those of R's optimize. */
  absolute?: number;
  relative?: number;
}

interface Point {
  x: number;
  value: number;
}

/** From `best` to the vertex of the parabola through three points. It is not finite if they are on a line. */
function stepToVertex(best: Point, second: Point, third: Point): number {
  const r = (best.x - second.x) * (best.value - third.value);
  const q = (best.x - third.x) * (best.value - second.value);
  return ((best.x - second.x) * r - (best.x - third.x) * q) / (2 * (q - r));
}

/** A local minimum of a function of one number, by golden sections and parabolas (Brent 1973, chapter 5). */
export async function minimize(
  objective: (x: number) => number | Promise<number>,
  { from, to, absolute = 2 ** -13, relative = 2 ** -26 }: Search,
): Promise<number> {
  const evaluate = async (x: number): Promise<Point> => ({ x, value: await objective(x) });
  let [low, high] = [from, to];
  let best = await evaluate(low + GOLDEN_SECTION * (high - low));
  let [second, third] = [best, best];
  let [step, earlierStep] = [0, 0];
  for (;;) {
    const middle = (low + high) / 2;
    const least = relative * Math.abs(best.x) + absolute / 3;
    if (Math.abs(best.x - middle) <= 2 * least - (high - low) / 2) return best.x;

    const parabolic = Math.abs(earlierStep) > least ? stepToVertex(best, second, third) : Number.NaN;
    const vertex = best.x + parabolic;
    if (Math.abs(parabolic) < Math.abs(earlierStep) / 2 && vertex > low && vertex < high) {
      earlierStep = step;
      const isAtEdge = Math.min(vertex - low, high - vertex) < 2 * least;
      step = isAtEdge ? (best.x < middle ? least : -least) : parabolic;
    } else {
      earlierStep = (best.x < middle ? high : low) - best.x;
      step = GOLDEN_SECTION * earlierStep;
    }

    const tried = await evaluate(best.x + (Math.abs(step) >= least ? step : step > 0 ? least : -least));
    if (tried.value <= best.value) {
      [low, high] = tried.x < best.x ? [low, best.x] : [best.x, high];
      [best, second, third] = [tried, best, second];
    } else {
      [low, high] = tried.x < best.x ? [tried.x, high] : [low, tried.x];
      if (tried.value <= second.value || second === best) [second, third] = [tried, second];
      else if (tried.value <= third.value || third === best || third === second) third = tried;
    }
  }
}
