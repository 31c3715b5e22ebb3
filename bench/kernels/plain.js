// What several of the plain versions share.

const REMEMBERED = 16;

/** Gives a function that turns a cell's counts into logs. Most counts are small, and it remembers those. */
export function logNormalizer(factors) {
  const [known, owners] = [new Float32Array(REMEMBERED), new Int32Array(REMEMBERED).fill(-1)];
  return (cell, count) => {
    if (count >= REMEMBERED) return Math.fround(Math.log1p(count * factors[cell]));
    if (owners[count] !== cell) {
      owners[count] = cell;
      known[count] = Math.log1p(count * factors[cell]);
    }
    return known[count];
  };
}

/** Turns counts, each one place to the right of its item, into the items' starts. */
export function accumulate(counts) {
  for (let at = 1; at < counts.length; at++) counts[at] += counts[at - 1];
  return counts;
}

/** A standard normal, by Marsaglia's polar method. */
export function normal(random) {
  for (;;) {
    const x = 2 * random() - 1;
    const y = 2 * random() - 1;
    const square = x * x + y * y;
    if (square < 1) return x * Math.sqrt((-2 * Math.log(square)) / square);
  }
}
