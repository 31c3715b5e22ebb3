import { F64s, I16s, I32s } from "../span";
import { EMPTY, PANEL, panelWords, passing, scanPanel } from "./panels";

// The points are split into leaves by a few rounds of k-means on their 16-bit copies.

/** The nearest centre of each point in `order`. `results` is scratch for one panel. @kernel */
export function assignLeaves(
  from: i32,
  to: i32,
  order: I32s,
  quantized: I32s,
  pairs: i32,
  centrePanels: I32s,
  nLeaves: i32,
  results: I32s,
  leafOf: I32s,
): void {
  for (let at = from; at < to; at++) {
    const point = order[at];
    const query = quantized.from(point * pairs);
    let best = EMPTY;
    for (let first = 0, panel = centrePanels; first < nLeaves; first += PANEL, panel = panel.from(panelWords(pairs))) {
      if (!scanPanel(panel, query, pairs, best + 1, results)) continue;
      for (let bits = passing(results, best + 1); bits !== 0; bits &= bits - 1) {
        const place = i32(ctz(bits));
        if (results[place] <= best) continue;
        best = results[place];
        leafOf[point] = first + place;
      }
    }
  }
}

/** Moves each centre to the mean of its points among the first `count` of `order`. `sums` is leaves × (width + 1). @kernel */
export function moveCentres(
  count: i32,
  order: I32s,
  leafOf: I32s,
  quantized: I16s,
  width: i32,
  nLeaves: i32,
  sums: F64s,
  centres: I16s,
): void {
  sums.clear(nLeaves * (width + 1));
  for (let at = 0; at < count; at++) {
    const point = quantized.from(order[at] * width);
    const own = sums.from(leafOf[order[at]] * (width + 1));
    for (let dim = 0; dim < width; dim++) own[dim] += point[dim];
    own[width] += 1;
  }
  for (let leaf = 0; leaf < nLeaves; leaf++) {
    const own = sums.from(leaf * (width + 1));
    if (own[width] > 0)
      for (let dim = 0; dim < width; dim++) centres[leaf * width + dim] = i16(nearest(own[dim] / own[width]));
  }
}
