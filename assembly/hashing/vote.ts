import { I32s } from "../span";
import { DISCORDANT, DOUBLET, NEGATIVE } from "./calls";

/**
 * The consensus of `calls`, voters × cells. Negative is an abstention. A value wins if it alone has the most votes,
 * and has either all of them or a share above `majority`. With `byClass` all tags count as one value, tag 0.
 * Unless `standouts` is absent, a lone vote among three or more voters holds only if it is for the cell's standout.
 * @kernel
 */
export function voteOnCalls(
  from: i32,
  to: i32,
  calls: I32s,
  nCells: i32,
  nVoters: i32,
  majority: f64,
  byClass: bool,
  standouts: I32s,
  out: I32s,
): void {
  const ceiling = byClass ? 0 : i32.MAX_VALUE;
  for (let cell = from; cell < to; cell++) {
    let winner = NEGATIVE;
    let most = 0;
    let cast = 0;
    let isTied = false;
    for (let voter = 0; voter < nVoters; voter++) {
      const call = calls[voter * nCells + cell];
      if (call < 0 && call !== DOUBLET) continue;
      cast++;
      let votes = 0;
      for (let other = voter; other < nVoters; other++) {
        votes += i32(min(calls[other * nCells + cell], ceiling) === min(call, ceiling));
      }
      isTied = votes === most || (isTied && votes < most);
      winner = select(call, winner, votes > most);
      most = max(most, votes);
    }
    if (most < cast && (isTied || !(f64(most) / cast > majority))) winner = DISCORDANT;
    else if (cast === 1 && nVoters > 2 && !standouts.absent && standouts[cell] !== winner) winner = NEGATIVE;
    out[cell] = min(winner, ceiling);
  }
}
