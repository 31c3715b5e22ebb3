import { packLanes } from "../math/lanes";
import { Bytes, I32s, lowerBound, Span, U16s } from "../span";

// `neighbors` has k cells for each cell. The cells whose lists hold m ascend in `holders`, from `holderOffsets[m]`.
// Walking the holders of each of a cell's neighbours meets every other cell once for each neighbour that they share.
//
// A hub is in so many lists that walking its holders from each of them would be quadratic. Up to minShared - 1 hubs
// are not walked: any cell that shares enough is still met through another neighbour, and is then looked up in them.

const HUBS_NOT_WALKED = 8;

/** A cell with more holders than this is a hub: a binary search for each cell met then costs less than the walk. @inline */
function hubSize(k: i32): i32 {
  return i32(min(8 * f64(k) * f64(k), f64(i32.MAX_VALUE)));
}

/** An upper bound on each cell's number of edges, which also measures the work of finding them. @kernel */
export function boundSharedNeighbors(
  from: i32,
  to: i32,
  neighbors: I32s,
  nCells: i32,
  k: i32,
  minShared: i32,
  holderOffsets: I32s,
  bounds: I32s,
): void {
  const hub = hubSize(k);
  for (let cell = from; cell < to; cell++) {
    let hubsLeft = min(minShared - 1, HUBS_NOT_WALKED);
    let met = 0;
    for (let at = cell * k, end = at + k; at < end; at++) {
      const size = holderOffsets[neighbors[at] + 1] - holderOffsets[neighbors[at]];
      if (size > hub && hubsLeft > 0) hubsLeft--;
      else met += size;
    }
    bounds[cell] = min(met, nCells);
  }
}

/** Sorts distinct cells through a bitmap of them and a bitmap of its words, which it leaves clear. */
function sortCells(cells: I32s, size: i32, bitmap: Span<u64>, nCells: i32): void {
  const summary = bitmap.from((nCells >> 6) + 1);
  for (let at = 0; at < size; at++) {
    const cell = cells[at];
    bitmap[cell >> 6] |= u64(1) << u64(cell & 63);
    summary[cell >> 12] |= u64(1) << u64((cell >> 6) & 63);
  }
  for (let block = 0, at = 0; at < size; block++) {
    for (let words = summary[block]; words !== 0; words &= words - 1) {
      const word = (block << 6) + i32(ctz(words));
      for (let bits = bitmap[word]; bits !== 0; bits &= bits - 1) cells[at++] = (word << 6) + i32(ctz(bits));
      bitmap[word] = 0;
    }
    summary[block] = 0;
  }
}

/** Counts each of `cells` on top of `base`, and appends to `found` those that reach `wanted`. Returns its new size. */
function tally(cells: I32s, length: i32, counts: U16s, base: i32, wanted: i32, found: I32s, size: i32): i32 {
  let at = 0;
  // The cells are distinct, so four counts can be loaded before any is stored, and their cache misses overlap.
  for (; at + 4 <= length; at += 4) {
    const a = cells[at];
    const b = cells[at + 1];
    const c = cells[at + 2];
    const d = cells[at + 3];
    const before = i32x4(counts[a], counts[b], counts[c], counts[d]);
    const after = i32x4.add(i32x4.max_s(before, i32x4.splat(base)), i32x4.splat(1));
    const reached = i32x4.bitmask(i32x4.eq(after, i32x4.splat(wanted)));
    const kept = packLanes(cells.vector(at), reached);
    counts[a] = u16(i32x4.extract_lane(after, 0));
    counts[b] = u16(i32x4.extract_lane(after, 1));
    counts[c] = u16(i32x4.extract_lane(after, 2));
    counts[d] = u16(i32x4.extract_lane(after, 3));
    found.setVector(size, kept);
    size += popcnt(reached);
  }
  for (; at < length; at++) {
    const cell = cells[at];
    const count = max(i32(counts[cell]), base) + 1;
    counts[cell] = u16(count);
    found[size] = cell;
    size += i32(count === wanted);
  }
  return size;
}

/** Loads the first lines of each list, so that their cache misses overlap. The sum only keeps the loads alive. @inline */
function fetchHolders(own: I32s, k: i32, holderOffsets: I32s, holders: I32s): i32 {
  let fetched = 0;
  for (let at = 0; at < k; at++) {
    const start = holderOffsets[own[at]];
    const end = holderOffsets[own[at] + 1];
    fetched += holders[start] + holders[min(start + 16, end)] + holders[min(start + 32, end)] + holders[end];
  }
  return fetched;
}

/** The bytes of scratch, zero at first, that `findSharedNeighbors` needs. @kernel */
export function sharedNeighborBytes(nCells: i32): i32 {
  return 4 * HUBS_NOT_WALKED + 8 * ((nCells >> 6) + (nCells >> 12) + 2);
}

/**
 * Lists, for the cells `from` to `to`, the other cells that share at least `minShared` neighbours, ascending, and how
 * many they share. `targets` and `shared` need room for the cells' bounds. Returns the number of edges.
 * @kernel
 */
export function findSharedNeighbors(
  from: i32,
  to: i32,
  neighbors: I32s,
  nCells: i32,
  k: i32,
  minShared: i32,
  holderOffsets: I32s,
  holders: I32s,
  counts: U16s,
  scratch: Bytes,
  degrees: I32s,
  targets: I32s,
  shared: U16s,
): i32 {
  const hubs = scratch.as<i32>();
  const bitmap = hubs.from(HUBS_NOT_WALKED).as<u64>();
  const hub = hubSize(k);
  let nEdges = 0;
  // Each cell counts up from a base above all earlier counts, so they need clearing only when 16 bits run out.
  for (let cell = from, base = i32(u16.MAX_VALUE); cell < to; cell++, base += k) {
    if (base + k > i32(u16.MAX_VALUE)) {
      counts.clear(nCells);
      base = 0;
    }
    const own = neighbors.from(cell * k);
    let nHubs = 0;
    for (let at = 0, most = min(minShared - 1, HUBS_NOT_WALKED); at < k && nHubs < most; at++) {
      if (holderOffsets[own[at] + 1] - holderOffsets[own[at]] > hub) hubs[nHubs++] = own[at];
    }

    const found = targets.from(nEdges);
    found[0] = fetchHolders(own, k, holderOffsets, holders);
    let size = 0;
    for (let at = 0, passed = 0; at < k; at++) {
      const start = holderOffsets[own[at]];
      const length = holderOffsets[own[at] + 1] - start;
      if (passed < nHubs && own[at] === hubs[passed]) passed++;
      else size = tally(holders.from(start), length, counts, base, base + minShared - nHubs, found, size);
    }
    sortCells(found, size, bitmap, nCells);

    const first = nEdges;
    for (let at = 0; at < size; at++) {
      const other = found[at];
      let count = i32(counts[other]) - base;
      for (let h = 0; h < nHubs; h++) {
        const end = holderOffsets[hubs[h] + 1];
        const place = lowerBound<i32>(holders, holderOffsets[hubs[h]], end, other);
        count += i32(place < end && holders[place] === other);
      }
      targets[nEdges] = other;
      shared[nEdges] = u16(count);
      nEdges += i32(count >= minShared) & i32(other !== cell);
    }
    degrees[cell] = nEdges - first;
  }
  return nEdges;
}
