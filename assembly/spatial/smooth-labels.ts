import { F64s, I32s } from "../span";

/**
 * Gives each spot the label that more than `threshold` of it and its neighbours hold, and counts the changes. Spots
 * without a label (-1) neither vote nor change. On a tie a spot keeps its own, or else takes the lower code. `votes` has
 * a zero for each label.
 * @kernel
 */
export function voteOnLabels(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  labels: I32s,
  threshold: f64,
  votes: I32s,
  out: I32s,
  changed: F64s,
): void {
  for (let spot = from; spot < to; spot++) {
    const own = labels[spot];
    out[spot] = own;
    if (own < 0) continue;
    let voters = 1;
    let best = own;
    votes[own] = 1;
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) {
      const label = labels[targets[edge]];
      if (label < 0) continue;
      voters++;
      votes[label] += 1;
      if (votes[label] > votes[best] || (votes[label] === votes[best] && label < best)) best = label;
    }
    if (votes[best] > votes[own] && f64(votes[best]) > threshold * f64(voters)) {
      out[spot] = best;
      changed[0] += 1;
    }
    votes[own] = 0;
    for (let edge = offsets[spot]; edge < offsets[spot + 1]; edge++) votes[max(0, labels[targets[edge]])] = 0;
  }
}
