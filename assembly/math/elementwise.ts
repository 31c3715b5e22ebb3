import { F32s, F64s } from "../span";
import { expF32x4, expF64x2, logF32x4, logF64x2 } from "./exp-log";
import { digamma, inverseTrigamma, logBeta, logGamma, trigamma } from "./gamma";
import { logComplement } from "./logs";
import { erfc } from "./normal";

/** In the order of `FUNCTIONS` in src/engine/numerics/elementwise.ts. */
enum Formula {
  Exp,
  Log,
  LogComplement,
  Erfc,
  LogGamma,
  Digamma,
  Trigamma,
  InverseTrigamma,
}

function valueAt(which: Formula, x: f64): f64 {
  switch (which) {
    case Formula.LogComplement:
      return logComplement(x);
    case Formula.Erfc:
      return erfc(x);
    case Formula.LogGamma:
      return logGamma(x);
    case Formula.Digamma:
      return digamma(x);
    case Formula.Trigamma:
      return trigamma(x);
    default:
      return inverseTrigamma(x);
  }
}

/** A function of each x. It writes whole vectors, so `out` needs an allocation of its own. @kernel */
export function mapF64(from: i32, to: i32, which: i32, x: F64s, out: F64s): void {
  if (which === Formula.Exp) for (let i = from; i < to; i += 2) out.setVector(i, expF64x2(x.vector(i)));
  else if (which === Formula.Log) for (let i = from; i < to; i += 2) out.setVector(i, logF64x2(x.vector(i)));
  else for (let i = from; i < to; i++) out[i] = valueAt(which, x[i]);
}

/** exp or ln of each x. It writes whole vectors, so `out` needs an allocation of its own. @kernel */
export function mapF32(from: i32, to: i32, which: i32, x: F32s, out: F32s): void {
  for (let i = from; i < to; i += 4) {
    out.setVector(i, which === Formula.Exp ? expF32x4(x.vector(i)) : logF32x4(x.vector(i)));
  }
}

/** ln B(a, b) of each pair. @kernel */
export function mapLogBeta(from: i32, to: i32, a: F64s, b: F64s, out: F64s): void {
  for (let i = from; i < to; i++) out[i] = logBeta(a[i], b[i]);
}
