import { formatCount } from "../../data/format.ts";

export type Interval = readonly [number, number];

/** The lowest and highest of the values above `floor` that are finite, or `undefined` if there are none. */
export function extent(values: ArrayLike<number>, floor = -Infinity): Interval | undefined {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (!(value > floor && value < Infinity)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : undefined;
}

/** The double nearest to `digits` × 10^`exponent`, which multiplying would miss. */
const decimal = (digits: number, exponent: number) => Number(`${digits}e${exponent}`);

/** At most `count` multiples of 1, 2 or 5 times a power of ten, but no fewer than two where the step allows. */
export function linearTicks([low, high]: Interval, count: number, smallestStep = 0): number[] {
  if (!(high > low)) return [low];
  let finer: number[] = [];
  for (let exponent = Math.floor(Math.log10((high - low) / Math.max(count, 2))) - 1; ; exponent++) {
    for (const digit of [1, 2, 5]) {
      const step = decimal(digit, exponent);
      if (step < smallestStep) continue;
      const first = Math.ceil(low / step - 1e-9);
      const length = Math.floor(high / step + 1e-9) - first + 1;
      const ticks = Array.from({ length }, (_, at) => decimal((first + at) * digit, exponent));
      if (length <= Math.max(count, 2)) return length < 2 && finer.length > 0 ? finer : ticks;
      finer = ticks;
    }
  }
}

export function logTicks([low, high]: Interval, count: number): number[] {
  if (high / low < 10) return linearTicks([low, high], Math.min(count, 4));
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const exponents = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  const choices = [[1, 2, 5], [1, 3], [1]].map((digits) =>
    exponents
      .flatMap((exponent) => digits.map((digit) => decimal(digit, exponent)))
      .filter((tick) => tick >= low && tick <= high),
  );
  const ticks = choices.find((choice, at) => choice.length <= count || choices[at + 1]?.length < 2) ?? choices[2];
  return ticks === choices[2]
    ? ticks.filter((_, at) => at % Math.ceil(ticks.length / Math.max(count, 2)) === 0)
    : ticks;
}

/** As in "12,500", "−0.25" and "1e−6". */
export function formatNumber(value: number, digits = 12): string {
  const size = Number(Math.abs(value).toPrecision(digits));
  const [whole, fraction] = String(size).split(".");
  const text =
    size !== 0 && (size < 1e-4 || size >= 1e7)
      ? size.toExponential().replace("e+", "e")
      : `${formatCount(Number(whole))}${fraction ? `.${fraction}` : ""}`;
  return `${value < 0 ? "-" : ""}${text}`.replaceAll("-", "−");
}
