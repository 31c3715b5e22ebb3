// Distributions over arrays. Probabilities are natural logarithms throughout, and bad parameters give NaN.
import { none, type Stream } from "../arguments.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";

/** In the order of `Family` in assembly/stats/distribution.ts. */
const PARAMETERS = {
  normal: ["mean", "deviation"],
  t: ["df"],
  chiSquare: ["df"],
  gamma: ["shape", "scale"],
  beta: ["a", "b"],
  f: ["df1", "df2"],
  poisson: ["mean"],
  binomial: ["trials", "p"],
  negativeBinomial: ["size", "mean"],
} as const;

/** In the order of `Question` in assembly/stats/distribution.ts. */
const QUESTIONS = ["logDensity", "logTail", "quantile", "draw"] as const;

type Values = Span<Float64Array>;
type Family = keyof typeof PARAMETERS;

/** For example `{ family: "t", df: 12 }`. A parameter is one number for all values, or an array with one for each. */
export type Distribution = {
  [Name in Family]: { family: Name } & Record<(typeof PARAMETERS)[Name][number], number | Values>;
}[Family];

/** "lower" is P(X ≤ x) and "upper" is P(X > x). */
export type Tail = "lower" | "upper";

interface Query {
  question: (typeof QUESTIONS)[number];
  count: number;
  x?: Values;
  tail?: Tail;
  stream?: Stream;
}

async function ask(scope: Scope, distribution: Distribution, query: Query): Promise<Values> {
  const { question, count, x = none, tail, stream = 0n as Stream } = query;
  const out = scope.reserve(Float64Array, count);
  await scope.temporary(async () => {
    const [first, second = first] = PARAMETERS[distribution.family].map((name) => {
      const value = (distribution as unknown as Record<string, number | Values>)[name];
      if (typeof value === "number") return { values: scope.putAs(Float64Array, [value]), step: 0 };
      if (value.length !== count) throw new RangeError(`${value.length} values of ${name} for ${count} items`);
      return { values: value, step: 1 };
    });
    await scope.parallel(
      "askDistribution",
      { count, chunkSize: question === "quantile" ? 128 : 8192 },
      {
        question: QUESTIONS.indexOf(question),
        family: Object.keys(PARAMETERS).indexOf(distribution.family),
        x,
        first: first.values,
        firstStep: first.step,
        second: second.values,
        secondStep: second.step,
        upper: tail === "upper",
        stream,
        out,
      },
    );
  });
  return out;
}

export function logDensity(scope: Scope, distribution: Distribution, x: Values): Promise<Values> {
  return ask(scope, distribution, { question: "logDensity", count: x.length, x });
}

export function logTail(scope: Scope, distribution: Distribution, x: Values, tail: Tail): Promise<Values> {
  return ask(scope, distribution, { question: "logTail", count: x.length, x, tail });
}

/** The inverse of `logTail`. For counts, the smallest one whose tail reaches the probability, as in R. */
export function quantile(scope: Scope, distribution: Distribution, logP: Values, tail: Tail): Promise<Values> {
  return ask(scope, distribution, { question: "quantile", count: logP.length, x: logP, tail });
}

/** Independent draws, each from the stream of its own position. */
export function draw(scope: Scope, distribution: Distribution, count: number, stream: Stream): Promise<Values> {
  return ask(scope, distribution, { question: "draw", count, stream });
}
