// Known doublets, and how well scores find them. It imports nothing, so that the benchmark can use it too.

/** The area under the precision-recall curve, with tied scores as one step. */
export function averagePrecision(scores, truth) {
  const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
  let [area, found, foundBefore] = [0, 0, 0];
  for (const [place, cell] of order.entries()) {
    found += Number(truth[cell]);
    if (scores[order[place + 1]] === scores[cell]) continue;
    area += ((found - foundBefore) * found) / (place + 1);
    foundBefore = found;
  }
  return area / found;
}

/**
 * Sums the last 2 × `count` cells in pairs, each cell being an array of counts. The parents do not stay as singlets.
 * Gives the cells, and whether each is a doublet.
 */
export function withDoublets(cells, count) {
  const nSinglets = cells.length - 2 * count;
  const doublets = Array.from({ length: count }, (_, at) =>
    cells[nSinglets + at].map((value, gene) => value + cells[nSinglets + count + at][gene]),
  );
  const all = [...cells.slice(0, nSinglets), ...doublets];
  return { cells: all, truth: all.map((_, cell) => cell >= nSinglets) };
}
