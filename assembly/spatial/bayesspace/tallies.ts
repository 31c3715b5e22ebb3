import { F32s, F64s, I32s } from "../../span";

/** The first of the largest. */
function mode(tallies: I32s, domains: i32): i32 {
  let best = 0;
  for (let domain = 1; domain < domains; domain++) if (tallies[domain] > tallies[best]) best = domain;
  return best;
}

/**
 * From the two halves' tallies of `kept` states: each point's most frequent label and its probability of each. Adds to
 * `stable[0]` the points whose most frequent label is the same in both halves.
 * @kernel
 */
export function summarizeTallies(
  from: i32,
  to: i32,
  tallies: I32s,
  count: i32,
  domains: i32,
  kept: i32,
  modes: I32s,
  probabilities: F32s,
  stable: F64s,
): void {
  for (let point = from; point < to; point++) {
    const early = tallies.from(point * domains);
    const late = early.from(count * domains);
    stable[0] += f64(mode(early, domains) === mode(late, domains));
    for (let domain = 0, most = -1; domain < domains; domain++) {
      const total = early[domain] + late[domain];
      probabilities[point * domains + domain] = f32(f64(total) / kept);
      if (total > most) modes[point] = domain;
      most = max(most, total);
    }
  }
}

/** Adds one stored state's labels to a half's tallies. @kernel */
export function tallyState(labels: I32s, count: i32, domains: i32, tallies: I32s): void {
  for (let point = 0; point < count; point++) tallies[point * domains + labels[point]] += 1;
}
