import { mulAddF32x4 } from "../linalg/vector";
import { selectNth } from "../math/select";
import { F32s, F64s, I32s, U32s } from "../span";
import { Cells } from "../sparse/cells";

// DoubletFinder's pANN, for neighbourhoods of up to a third of all points. Nothing is sorted in full. A point's key is
// the bits of its squared distance, which order as the distance does, with the last bit set if it is artificial. Keys
// are dealt into buckets by their upper half, and only a bucket in which a neighbourhood ends is looked into.

const BUCKETS = 2048;
const BLOCK = 16;

/** Averages each two consecutive cells into one row of a sparse block. Returns its number of non-zeros. @kernel */
export function averageCellPairs(
  cells: Cells,
  firstGenes: I32s,
  firstValues: F64s,
  offsets: U32s,
  genes: U32s,
  values: F32s,
): i32 {
  let size = 0;
  offsets[0] = 0;
  while (cells.next()) {
    const firstSize = cells.size;
    firstGenes.copyFrom(cells.genes, firstSize);
    firstValues.copyFrom(cells.values, firstSize);
    cells.next();
    for (let a = 0, b = 0; a < firstSize || b < cells.size; size++) {
      const firstGene = select<i32>(firstGenes[a], i32.MAX_VALUE, a < firstSize);
      const secondGene = select<i32>(cells.genes[b], i32.MAX_VALUE, b < cells.size);
      const gene = min(firstGene, secondGene);
      genes[size] = gene;
      values[size] = f32(
        (select<f64>(firstValues[a], 0, firstGene === gene) + select<f64>(cells.values[b], 0, secondGene === gene)) / 2,
      );
      a += i32(firstGene === gene);
      b += i32(secondGene === gene);
    }
    offsets[(cells.index - cells.first + 1) >> 1] = size;
  }
  return size;
}

/** Lays points × dims out in blocks of 16 points, each dims × 16. The last block is filled up with the last point. @kernel */
export function blockPoints(from: i32, to: i32, points: F32s, count: i32, dims: i32, blocks: F32s): void {
  for (let point = from * BLOCK; point < to * BLOCK; point++) {
    const own = blocks.from((point & -BLOCK) * dims + (point & (BLOCK - 1)));
    for (let dim = 0; dim < dims; dim++) own[dim * BLOCK] = points[min(point, count - 1) * dims + dim];
  }
}

/** @inline */
function addSquare(sums: v128, coordinates: v128, own: v128): v128 {
  const difference = f32x4.sub(coordinates, own);
  return mulAddF32x4(difference, difference, sums);
}

/** @inline */
function toKeys(squares: v128, first: i32, nReal: i32): v128 {
  const isArtificial = i32x4.ge_s(i32x4(0, 1, 2, 3), i32x4.splat(nReal - first));
  return v128.bitselect(isArtificial, squares, i32x4.splat(1));
}

/** Writes every point's key, and returns the largest. */
function writeKeys(query: F32s, blocks: F32s, count: i32, dims: i32, nReal: i32, keys: I32s): i32 {
  let top = i32x4.splat(0);
  for (let first = 0; first < count; first += BLOCK) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let dim = 0, row = blocks.from(first * dims); dim < dims; dim++, row = row.from(BLOCK)) {
      const own = query.splat(dim);
      a = addSquare(a, row.vector(0), own);
      b = addSquare(b, row.vector(4), own);
      c = addSquare(c, row.vector(8), own);
      d = addSquare(d, row.vector(12), own);
    }
    keys.setVector(first, toKeys(a, first, nReal));
    keys.setVector(first + 4, toKeys(b, first + 4, nReal));
    keys.setVector(first + 8, toKeys(c, first + 8, nReal));
    keys.setVector(first + 12, toKeys(d, first + 12, nReal));
    top = i32x4.max_s(top, i32x4.max_s(i32x4.max_s(a, b), i32x4.max_s(c, d)));
  }
  top = i32x4.max_s(top, i32x4.shuffle(top, top, 2, 3, 0, 1));
  return max(i32x4.extract_lane(top, 0), i32x4.extract_lane(top, 1));
}

/** The words of scratch that `shareArtificialNeighbors` needs. @kernel */
export function pannScratchWords(count: i32): i32 {
  return BUCKETS + 2 * (count + BLOCK);
}

/**
 * `shares` (sizes × real cells) gets the share of artificial points among each real cell's nearest others, for each of
 * the ascending `sizes`. The real cells come first. Of two points equally far, the real one is the nearer.
 * @kernel
 */
export function shareArtificialNeighbors(
  from: i32,
  to: i32,
  points: F32s,
  blocks: F32s,
  count: i32,
  dims: i32,
  nReal: i32,
  sizes: I32s,
  nSizes: i32,
  scratch: I32s,
  shares: F64s,
): void {
  const cursors = scratch;
  const keys = cursors.from(BUCKETS);
  const dealt = keys.from(count + BLOCK);
  for (let cell = from; cell < to; cell++) {
    const lowest = (writeKeys(points.from(cell * dims), blocks, count, dims, nReal, keys) >> 16) - (BUCKETS - 1);
    cursors.clear(BUCKETS);
    for (let at = 0; at < count; at++) cursors[max(0, (keys[at] >> 16) - lowest)] += 1;
    // The cell itself is the first of its neighbours.
    let last = -1;
    for (let start = 0; start <= sizes[nSizes - 1]; ) {
      const size = cursors[++last];
      cursors[last] = start;
      start += size;
    }
    let near = 0;
    for (let at = 0; at < count; at++) {
      keys[near] = keys[at];
      near += i32((keys[at] >> 16) - lowest <= last);
    }
    for (let at = 0; at < near; at++) {
      const bucket = max(0, (keys[at] >> 16) - lowest);
      dealt[cursors[bucket]] = keys[at];
      cursors[bucket] += 1;
    }
    for (let which = 0, bucket = 0, counted = 0, artificial = 0; which < nSizes; which++) {
      const end = sizes[which] + 1;
      while (cursors[bucket] < end) bucket++;
      const start = max(counted, bucket > 0 ? cursors[bucket - 1] : 0);
      if (end < cursors[bucket]) selectNth<i32>(dealt.from(start), cursors[bucket] - start, end - start);
      for (; counted < end; counted++) artificial += dealt[counted] & 1;
      shares[which * nReal + cell] = f64(artificial) / sizes[which];
    }
  }
}
