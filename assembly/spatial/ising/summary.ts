import { sum } from "../../linalg/vector";
import { selectQuantile } from "../../math/select";
import { F32s, F64s } from "../../span";

/** In the order of SUMMARIES in src/spatial/genes/ising/sample.ts. */
@unmanaged
class Summary {
  mean: f64;
  sd: f64;
  low: f64;
  high: f64;
  /** Shares of the draws: above 0, below 0, and unlike the one before. */
  positive: f64;
  negative: f64;
  acceptance: f64;
}

/** Writes a Summary of each of the chains `from` to `to`, which have `length` draws, as `values` has room for. @kernel */
export function summarizeIsing(from: i32, to: i32, draws: F32s, length: i32, values: F64s, out: F64s): void {
  for (let chain = from; chain < to; chain++) {
    const own = draws.from(chain * length);
    for (let at = 0; at < length; at++) values[at] = own[at];
    const mean = sum(values, length) / length;
    let squares: f64 = 0;
    let positive = 0;
    let negative = 0;
    let moves = 0;
    for (let at = 0; at < length; at++) {
      const value = values[at];
      squares += (value - mean) * (value - mean);
      positive += i32(value > 0);
      negative += i32(value < 0);
      moves += i32(value !== values[max(0, at - 1)]);
    }
    const summary = changetype<Summary>(out.address() + usize(chain) * offsetof<Summary>());
    summary.mean = mean;
    summary.sd = Math.sqrt(squares / (length - 1));
    summary.low = selectQuantile(values, length, 0.025);
    summary.high = selectQuantile(values, length, 0.975);
    summary.positive = f64(positive) / length;
    summary.negative = f64(negative) / length;
    summary.acceptance = f64(moves) / (length - 1);
  }
}
