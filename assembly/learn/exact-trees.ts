import { Bytes, F32s, I32s } from "../span";
import { Booster, SPLITS_BYTES } from "./booster";
import { between } from "./features";
import { Splits } from "./split";
import { descend, leaveUnsplit } from "./trees";

// Exact splits: every gap between two values of a feature is weighed. One such scan is serial, but all models walk the
// rows in the same order, so four of them share it, one to a lane. Rows outside a lane's node count as zeros.

/** One thread's scratch. A row has four gradients and then four hessians, one for each lane. */
@unmanaged
class Lanes {
  derivatives: I32s;
  /** The same for the rows of the current node, and zeros for the others. */
  inNode: I32s;
  /** Rows × lanes: the node that each row has reached. */
  nodes: I32s;
  /** Features × rows. */
  sorted: F32s;
  orders: I32s;
  /** The lanes hold `count` models from `first` on. */
  first: i32;
  count: i32;

  start(booster: Booster, splits: Splits, round: i32): void {
    const nRows = booster.nRows;
    const gradients = this.inNode;
    const hessians = gradients.from(nRows + 4);
    for (let lane = 0; lane < 4; lane++) {
      booster.differentiate(this.first + min(lane, this.count - 1), round, splits, lane, gradients, hessians);
      for (let row = 0; row < nRows; row++) {
        this.derivatives[8 * row + lane] = gradients[row];
        this.derivatives[8 * row + 4 + lane] = hessians[row];
      }
    }
    for (let row = 0; row < nRows; row++) this.nodes.setVector(4 * row, i32x4.splat(1));
  }

  /** Fills `inNode`, and starts the search for the node's split. */
  enter(node: i32, nRows: i32, splits: Splits): void {
    let gradients = i32x4.splat(0);
    let hessians = gradients;
    for (let row = 0; row < nRows; row++) {
      const inside = i32x4.eq(this.nodes.vector(4 * row), i32x4.splat(node));
      const gradient = v128.and(inside, this.derivatives.vector(8 * row));
      const hessian = v128.and(inside, this.derivatives.vector(8 * row + 4));
      this.inNode.setVector(8 * row, gradient);
      this.inNode.setVector(8 * row + 4, hessian);
      gradients = i32x4.add(gradients, gradient);
      hessians = i32x4.add(hessians, hessian);
    }
    splits.begin(gradients, hessians);
  }

  /** Offers each gap, tagged with the place in `sorted` of the value below it. */
  scan(nRows: i32, nFeatures: i32, splits: Splits): void {
    const sorted = this.sorted;
    const orders = this.orders;
    const inNode = this.inNode;
    for (let feature = 0; feature < nFeatures; feature++) {
      let gradients = i32x4.splat(0);
      let hessians = gradients;
      for (let at = feature * nRows, last = at + nRows - 1; at < last; at++) {
        const own = inNode.from(8 * orders[at]);
        gradients = i32x4.add(gradients, own.vector(0));
        hessians = i32x4.add(hessians, own.vector(4));
        if (sorted[at] !== sorted[at + 1]) splits.offer(gradients, hessians, at);
      }
    }
  }

  /** Writes each lane's best split, halfway to the next value that its node has. */
  record(booster: Booster, splits: Splits, round: i32, node: i32): void {
    for (let lane = 0; lane < this.count; lane++) {
      const tree = booster.treeAt(this.first + lane, round);
      const below = splits.tag(lane);
      leaveUnsplit(booster.splitFeatures.from(tree), booster.values.from(tree), node);
      if (below < 0) continue;
      let above = below + 1;
      while (this.inNode[8 * this.orders[above] + 4 + lane] === 0) above++;
      booster.splitFeatures[tree + node] = below / booster.nRows;
      booster.values[tree + node] = between(this.sorted[below], this.sorted[above]);
    }
  }

  /** Moves every row down a level. */
  advance(booster: Booster, round: i32): void {
    for (let lane = 0; lane < this.count; lane++) {
      const tree = booster.treeAt(this.first + lane, round);
      const splitFeatures = booster.splitFeatures.from(tree);
      const values = booster.values.from(tree);
      const nodes = this.nodes.from(lane);
      for (let row = 0; row < booster.nRows; row++) {
        nodes[4 * row] = descend(splitFeatures, values, nodes[4 * row], booster.points.from(row * booster.nFeatures));
      }
    }
  }

  /** Gives the two children of a node on the last level their values. */
  writeLeaves(booster: Booster, splits: Splits, round: i32, node: i32): void {
    for (let lane = 0; lane < this.count; lane++) {
      const leaves = booster.values.from(booster.treeAt(this.first + lane, round) + 2 * node);
      const isSplit = splits.tag(lane) >= 0;
      const gradient = isSplit ? splits.leftGradient(lane) : splits.totalGradient(lane);
      const hessian = isSplit ? splits.leftHessian(lane) : splits.totalHessian(lane);
      leaves[0] = booster.rate * splits.step(lane, gradient, hessian);
      leaves[1] =
        booster.rate * splits.step(lane, splits.totalGradient(lane) - gradient, splits.totalHessian(lane) - hessian);
    }
  }
}

/** The scratch that `growExactTrees` needs. @kernel */
export function exactTreeBytes(nRows: i32): i32 {
  return SPLITS_BYTES + 64 + 80 * (nRows + 1);
}

/** Grows the rounds from `firstRound` up to `endRound`. An item is four models. @kernel */
export function growExactTrees(
  from: i32,
  to: i32,
  booster: Bytes,
  nModels: i32,
  firstRound: i32,
  endRound: i32,
  sorted: F32s,
  orders: I32s,
  scratch: Bytes,
): void {
  const own = changetype<Booster>(booster);
  const splits = own.openSplits(scratch);
  const lanes = changetype<Lanes>(scratch.from(SPLITS_BYTES));
  lanes.derivatives = scratch.from(SPLITS_BYTES + 64).as<i32>();
  lanes.inNode = lanes.derivatives.from(8 * own.nRows);
  lanes.nodes = lanes.inNode.from(8 * (own.nRows + 1));
  lanes.sorted = sorted;
  lanes.orders = orders;
  for (let item = from; item < to; item++) {
    lanes.first = 4 * item;
    lanes.count = min(4, nModels - lanes.first);
    for (let round = firstRound; round < endRound; round++) {
      lanes.start(own, splits, round);
      for (let level = 0; level < own.depth; level++) {
        if (level > 0) lanes.advance(own, round);
        for (let node = 1 << level; node < 2 << level; node++) {
          lanes.enter(node, own.nRows, splits);
          lanes.scan(own.nRows, own.nFeatures, splits);
          lanes.record(own, splits, round, node);
          if (level === own.depth - 1) lanes.writeLeaves(own, splits, round, node);
        }
      }
      for (let lane = 0; lane < lanes.count; lane++) own.adopt(lanes.first + lane, round);
    }
  }
}
