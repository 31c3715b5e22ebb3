// Any distribution by its code, with its parameters a and b in the order that its own functions take them.
import { logComplement } from "../math/logs";
import { inverseLogNormalTail, logNormalDensity, logNormalTail } from "../math/normal";
import { Random, Stream } from "../math/random";
import { F64s } from "../span";
import {
  logBetaDensity,
  logBetaTail,
  logChiSquareDensity,
  logChiSquareTail,
  logFDensity,
  logFTail,
  logGammaDensity,
  logGammaTail,
  logTDensity,
  logTTail,
} from "./continuous";
import {
  logBinomialDensity,
  logBinomialTail,
  logNegativeBinomialDensity,
  logNegativeBinomialTail,
  logPoissonDensity,
  logPoissonTail,
} from "./discrete";
import { drawBeta, drawBinomial, drawGamma, drawNegativeBinomial, drawPoisson } from "./samplers";

/** In the order of `PARAMETERS` in src/engine/numerics/distributions.ts. Those from Poisson on are counts. */
export enum Family {
  Normal,
  T,
  ChiSquare,
  Gamma,
  Beta,
  F,
  Poisson,
  Binomial,
  NegativeBinomial,
}

/** In the order of `QUESTIONS` in src/engine/numerics/distributions.ts. */
enum Question {
  LogDensity,
  LogTail,
  Quantile,
  Draw,
}

/** A count's tail that misses the target by this fraction of its logarithm, which is rounding, still reaches it. */
const COUNT_SLACK: f64 = 1e-13;

function logDensity(family: Family, x: f64, a: f64, b: f64): f64 {
  switch (family) {
    case Family.Normal:
      return logNormalDensity((x - a) / b) - Math.log(b);
    case Family.T:
      return logTDensity(x, a);
    case Family.ChiSquare:
      return logChiSquareDensity(x, a);
    case Family.Gamma:
      return logGammaDensity(x, a, b);
    case Family.Beta:
      return logBetaDensity(x, a, b);
    case Family.F:
      return logFDensity(x, a, b);
    case Family.Poisson:
      return logPoissonDensity(x, a);
    case Family.Binomial:
      return logBinomialDensity(x, a, b);
    default:
      return logNegativeBinomialDensity(x, a, b);
  }
}

function logTail(family: Family, x: f64, a: f64, b: f64, upper: bool): f64 {
  switch (family) {
    case Family.Normal:
      return b > 0 ? logNormalTail((upper ? x - a : a - x) / b) : NaN;
    case Family.T:
      return logTTail(x, a, upper);
    case Family.ChiSquare:
      return logChiSquareTail(x, a, upper);
    case Family.Gamma:
      return logGammaTail(x, a, b, upper);
    case Family.Beta:
      return logBetaTail(x, a, b, upper);
    case Family.F:
      return logFTail(x, a, b, upper);
    case Family.Poisson:
      return logPoissonTail(x, a, upper);
    case Family.Binomial:
      return logBinomialTail(x, a, b, upper);
    default:
      return logNegativeBinomialTail(x, a, b, upper);
  }
}

/** A chi-square over its degrees of freedom. */
function drawMeanSquare(df: f64): f64 {
  return df === Infinity ? 1 : drawGamma(df / 2) / (df / 2);
}

function draw(family: Family, a: f64, b: f64): f64 {
  switch (family) {
    case Family.Normal:
      return a + b * Random.normal();
    case Family.T:
      return Random.normal() / Math.sqrt(drawMeanSquare(a));
    case Family.ChiSquare:
      return 2 * drawGamma(a / 2);
    case Family.Gamma:
      return b * drawGamma(a);
    case Family.Beta:
      return drawBeta(a, b);
    case Family.F:
      return drawMeanSquare(a) / drawMeanSquare(b);
    case Family.Poisson:
      return drawPoisson(a);
    case Family.Binomial:
      return drawBinomial(a, b);
    default:
      return drawNegativeBinomial(a, b);
  }
}

/**
 * The smallest x whose lower tail is at least exp(logP), or with `upper` whose upper tail is at most that.
 * Positive doubles order as their bits do, so 63 bisections of the bits find it whatever its size.
 */
export function quantile(family: Family, logP: f64, a: f64, b: f64, upper: bool): f64 {
  if (!(logP <= 0) || isNaN(logTail(family, 1, a, b, upper))) return NaN;
  if (family === Family.Normal) return a + (upper ? b : -b) * inverseLogNormalTail(logP);
  if (logP > -Math.LN2) return quantile(family, min(logComplement(logP), -Math.LN2), a, b, !upper);
  if (family === Family.T && !upper) return -quantile(family, logP, a, b, true);
  const highest = family === Family.Beta ? 1 : family === Family.Binomial ? a : Infinity;
  if (logP === -Infinity) return upper ? highest : 0;

  const slack = family >= Family.Poisson ? -logP * COUNT_SLACK : 0;
  let short: i64 = -1;
  let enough = reinterpret<i64>(highest);
  while (enough - short > 1) {
    const middle = short + ((enough - short) >> 1);
    const tail = logTail(family, reinterpret<f64>(middle), a, b, upper);
    if (upper ? tail <= logP + slack : tail >= logP - slack) enough = middle;
    else short = middle;
  }
  return reinterpret<f64>(enough);
}

/** Answers one question for each x. A parameter's step is 1 where each x has its own, and 0 where all share one. @kernel */
export function askDistribution(
  from: i32,
  to: i32,
  question: i32,
  family: i32,
  x: F64s,
  first: F64s,
  firstStep: i32,
  second: F64s,
  secondStep: i32,
  upper: bool,
  stream: Stream,
  out: F64s,
): void {
  for (let i = from; i < to; i++) {
    const a = first[i * firstStep];
    const b = second[i * secondStep];
    if (question === Question.LogDensity) out[i] = logDensity(family, x[i], a, b);
    else if (question === Question.LogTail) out[i] = logTail(family, x[i], a, b, upper);
    else if (question === Question.Quantile) out[i] = quantile(family, x[i], a, b, upper);
    else {
      Random.start(stream, i);
      out[i] = draw(family, a, b);
    }
  }
}
