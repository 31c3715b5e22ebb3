import { F64s, I32s } from "../span";

/** Adds the edges of the nodes `from` to `to` to their targets' counts. @kernel */
export function countIncomingEdges(from: i32, to: i32, offsets: I32s, targets: I32s, counts: I32s): void {
  for (let edge = offsets[from], end = offsets[to]; edge < end; edge++) counts[targets[edge]] += 1;
}

/** Lists the edges of the nodes `from` to `to` under their targets, at `cursors`. Weights may be absent. @kernel */
export function listIncomingEdges(
  from: i32,
  to: i32,
  offsets: I32s,
  targets: I32s,
  weights: F64s,
  cursors: I32s,
  sources: I32s,
  sourceWeights: F64s,
): void {
  for (let node = from; node < to; node++) {
    for (let edge = offsets[node], end = offsets[node + 1]; edge < end; edge++) {
      const target = targets[edge];
      const at = cursors[target];
      cursors[target] = at + 1;
      sources[at] = node;
      if (!weights.absent) sourceWeights[at] = weights[edge];
    }
  }
}
