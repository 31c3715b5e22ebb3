// The likelihood tables. assembly/spatial/rctd/likelihood.ts has the formulas and the layout.
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

const KNOTS = 439;
const POINTS = 10_004;
const ROOTS = 40_001;

/** A table for the counts up to `maxCount`, which `fill` computes for one sigma at a time. */
export class Likelihood {
  readonly maxCount: number;
  readonly table: Span<Float64Array>;
  readonly intervals: Span<Uint16Array>;
  readonly #scope: Scope;
  /** Each sigma's values at the knots, which are an eighth of its table and nearly all of the work. */
  readonly #known = new Map<number, Float64Array>();

  constructor(scope: Scope, maxCount: number) {
    this.#scope = scope;
    this.maxCount = maxCount;
    this.table = scope.reserve(Float64Array, (maxCount + 1) * 2 * 4 * (KNOTS - 1));
    this.intervals = scope.reserve(Uint16Array, ROOTS);
    scope.call("rctdIntervals", { intervals: this.intervals });
  }

  /** It reports no progress. */
  fill(sigma: number): Promise<void> {
    const scope = this.#scope;
    const work = async () => {
      const values = await this.#putValues(sigma);
      const args = { values, scratch: scope.perThread(Float64Array, 2 * KNOTS), table: this.table };
      const counts = { count: this.maxCount + 1, chunkSize: 128 };
      await scope.parallel("rctdSplines", counts, args);
      await scope.parallel("rctdExcesses", counts, { table: this.table });
    };
    return scope.control.part(0, 0, () => scope.temporary(work));
  }

  async #putValues(sigma: number): Promise<Span<Float64Array>> {
    const scope = this.#scope;
    const known = this.#known.get(sigma);
    if (known) return scope.put(known);
    const nCounts = this.maxCount + 1;
    const shared = { nCounts, noise: scope.f64(2 * POINTS), windows: scope.f64(3 * nCounts) };
    scope.call("rctdNoise", { ...shared, sigma });
    const values = scope.reserve(Float64Array, nCounts * KNOTS);
    const terms = scope.perThread(Float64Array, POINTS);
    await scope.parallel("rctdQuadrature", { count: KNOTS, chunkSize: 16 }, { ...shared, terms, values });
    this.#known.set(sigma, scope.take(values));
    return values;
  }
}
