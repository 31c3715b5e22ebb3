import { addScaled } from "../linalg/vector";
import { Random, Stream } from "../math/random";
import { F64s, I32s } from "../span";

/**
 * For each draw, gives every type random genes in place of its markers, and writes each group's best score to `best`
 * (draws × groups). `effects` is genes × groups, and a type's weights run from `starts[type]` to `starts[type + 1]`.
 * @kernel
 */
export function bestRandomTypeScores(
  from: i32,
  to: i32,
  stream: Stream,
  effects: F64s,
  nGenes: i32,
  nGroups: i32,
  starts: I32s,
  weights: F64s,
  nTypes: i32,
  scores: F64s,
  best: F64s,
): void {
  for (let draw = from; draw < to; draw++) {
    Random.start(stream, draw);
    const row = best.from(draw * nGroups);
    for (let group = 0; group < nGroups; group++) row[group] = -Infinity;
    for (let type = 0; type < nTypes; type++) {
      for (let group = 0; group < nGroups; group++) scores[group] = 0;
      for (let at = starts[type], end = starts[type + 1]; at < end; at++)
        addScaled(scores, weights[at], effects.from(Random.below(nGenes) * nGroups), nGroups);
      for (let group = 0; group < nGroups; group++) row[group] = Math.max(row[group], scores[group]);
    }
  }
}
