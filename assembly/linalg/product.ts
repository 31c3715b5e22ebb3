// Matrix products after Goto and van de Geijn (2008): panels of both factors are packed so that a block of 4 rows by
// 2 vectors stays in registers. An entry's sum is cut only at multiples of DEPTH, so the tiling does not change a bit.
import { Bytes, Span } from "../span";

/** These three are repeated in src/engine/numerics/product.ts. */
const TILE = 128;
const DEPTH = 256;
export const PRODUCT_SCRATCH_BYTES = (2 * TILE * DEPTH + 32) * 8;
const BLOCK_ROWS = 4;
/** The depth that is packed for all groups before the next, so that reads and writes both use whole cache lines. */
const PACK_RUN = 8;

/** For whole groups of lines that lie side by side. */
function packAdjacent<T>(source: Span<T>, depthStep: i32, count: i32, depth: i32, width: i32, out: Span<T>): void {
  const lanes = 16 / i32(sizeof<T>());
  for (let start = 0; start < depth; start += PACK_RUN) {
    const end = min(depth, start + PACK_RUN);
    for (let first = 0; first < count; first += width) {
      let from = source.from(first + start * depthStep);
      for (let i = start, to = out.from(first * depth + start * width); i < end; i++, to = to.from(width)) {
        to.setVector(0, from.vector(0));
        if (width > lanes) to.setVector(lanes, from.vector(lanes));
        from = from.from(depthStep);
      }
    }
  }
}

/** For whole groups of lines whose own values are adjacent, to a depth of whole vectors: square blocks are transposed. */
function packCrosswise<T>(source: Span<T>, lineStep: i32, count: i32, depth: i32, width: i32, out: Span<T>): void {
  const lanes = 16 / i32(sizeof<T>());
  for (let line = 0; line < count; line += lanes) {
    let from = source.from(line * lineStep);
    let to = out.from((line & -width) * depth + (line & (width - 1)));
    for (let i = lanes; i <= depth; i += lanes, from = from.from(lanes), to = to.from(lanes * width)) {
      const a = from.vector(0);
      const b = from.vector(lineStep);
      if (sizeof<T>() === 8) {
        to.setVector(0, f64x2.shuffle(a, b, 0, 2));
        to.setVector(width, f64x2.shuffle(a, b, 1, 3));
      } else {
        const c = from.vector(2 * lineStep);
        const d = from.vector(3 * lineStep);
        const abLow = f32x4.shuffle(a, b, 0, 4, 1, 5);
        const abHigh = f32x4.shuffle(a, b, 2, 6, 3, 7);
        const cdLow = f32x4.shuffle(c, d, 0, 4, 1, 5);
        const cdHigh = f32x4.shuffle(c, d, 2, 6, 3, 7);
        to.setVector(0, f64x2.shuffle(abLow, cdLow, 0, 2));
        to.setVector(width, f64x2.shuffle(abLow, cdLow, 1, 3));
        to.setVector(2 * width, f64x2.shuffle(abHigh, cdHigh, 0, 2));
        to.setVector(3 * width, f64x2.shuffle(abHigh, cdHigh, 1, 3));
      }
    }
  }
}

/**
 * Packs `count` lines of `depth` values as groups of `width` interleaved lines, the last padded with zeros. A group's
 * width is one vector or two.
 */
function pack<T>(
  source: Span<T>,
  lineStep: i32,
  depthStep: i32,
  count: i32,
  depth: i32,
  width: i32,
  out: Span<T>,
): void {
  const whole = count & -width;
  let packedDepth = 0;
  if (lineStep === 1) {
    packAdjacent<T>(source, depthStep, whole, depth, width, out);
    packedDepth = depth;
  } else if (depthStep === 1) {
    packCrosswise<T>(source, lineStep, whole, depth, width, out);
    packedDepth = depth & -(16 / i32(sizeof<T>()));
  }
  for (let first = 0; first < count; first += width) {
    const group = out.from(first * depth);
    const lines = min(width, count - first);
    if (lines < width) group.clear(width * depth);
    for (let i = lines < width ? 0 : packedDepth; i < depth; i++) {
      const from = source.from(first * lineStep + i * depthStep);
      for (let line = 0; line < lines; line++) group[i * width + line] = from[line * lineStep];
    }
  }
}

/** @inline */
function mulAdd<T>(a: v128, b: v128, c: v128): v128 {
  return v128.add<T>(v128.mul<T>(a, b), c);
}

function multiplyBlock<T>(a: Span<T>, b: Span<T>, depth: i32, out: Span<T>): void {
  const lanes = 16 / i32(sizeof<T>());
  let left0 = v128.splat<T>(0);
  let left1 = left0;
  let left2 = left0;
  let left3 = left0;
  let right0 = left0;
  let right1 = left0;
  let right2 = left0;
  let right3 = left0;
  const end = a.address(depth * BLOCK_ROWS);
  for (let rows = a.address(), columns = b.address(); rows !== end; rows += BLOCK_ROWS * sizeof<T>(), columns += 32) {
    const left = v128.load(columns);
    const right = v128.load(columns, 16);
    let value = v128.load_splat<T>(rows);
    left0 = mulAdd<T>(value, left, left0);
    right0 = mulAdd<T>(value, right, right0);
    value = v128.load_splat<T>(rows, sizeof<T>());
    left1 = mulAdd<T>(value, left, left1);
    right1 = mulAdd<T>(value, right, right1);
    value = v128.load_splat<T>(rows, 2 * sizeof<T>());
    left2 = mulAdd<T>(value, left, left2);
    right2 = mulAdd<T>(value, right, right2);
    value = v128.load_splat<T>(rows, 3 * sizeof<T>());
    left3 = mulAdd<T>(value, left, left3);
    right3 = mulAdd<T>(value, right, right3);
  }
  out.setVector(0, left0);
  out.setVector(lanes, right0);
  out.setVector(2 * lanes, left1);
  out.setVector(3 * lanes, right1);
  out.setVector(4 * lanes, left2);
  out.setVector(5 * lanes, right2);
  out.setVector(6 * lanes, left3);
  out.setVector(7 * lanes, right3);
}

function addBlock<T>(c: Span<T>, step: i32, factor: T, block: Span<T>, rows: i32, columns: i32): void {
  const lanes = 16 / i32(sizeof<T>());
  const factors = v128.splat<T>(factor);
  if (columns === 2 * lanes) {
    for (let row = 0, to = c, from = block; row < rows; row++, to = to.from(step), from = from.from(2 * lanes)) {
      to.setVector(0, mulAdd<T>(factors, from.vector(0), to.vector(0)));
      to.setVector(lanes, mulAdd<T>(factors, from.vector(lanes), to.vector(lanes)));
    }
    return;
  }
  for (let row = 0; row < rows; row++) {
    const from = block.from(row * 2 * lanes);
    const to = c.from(row * step);
    let i = 0;
    for (; i + lanes <= columns; i += lanes) to.setVector(i, mulAdd<T>(factors, from.vector(i), to.vector(i)));
    for (; i < columns; i++) to[i] += factor * from[i];
  }
}

/**
 * C += factor × A B, where A is rows × inner and B is inner × columns. Swapping a factor's two steps transposes it.
 * `scratch` has PRODUCT_SCRATCH_BYTES.
 */
export function addProduct<T>(
  c: Span<T>,
  cRowStep: i32,
  factor: T,
  a: Span<T>,
  aRowStep: i32,
  aColumnStep: i32,
  b: Span<T>,
  bRowStep: i32,
  bColumnStep: i32,
  rows: i32,
  inner: i32,
  columns: i32,
  scratch: Bytes,
): void {
  const blockColumns = 32 / i32(sizeof<T>());
  const packedA = changetype<Span<T>>(scratch);
  const packedB = packedA.from(TILE * DEPTH);
  const block = packedB.from(TILE * DEPTH);
  for (let at = 0; at < inner; at += DEPTH) {
    const depth = min(DEPTH, inner - at);
    for (let left = 0; left < columns; left += TILE) {
      const width = min(TILE, columns - left);
      pack<T>(b.from(at * bRowStep + left * bColumnStep), bColumnStep, bRowStep, width, depth, blockColumns, packedB);
      for (let top = 0; top < rows; top += TILE) {
        const height = min(TILE, rows - top);
        pack<T>(a.from(top * aRowStep + at * aColumnStep), aRowStep, aColumnStep, height, depth, BLOCK_ROWS, packedA);
        for (let j = 0; j < width; j += blockColumns) {
          for (let i = 0; i < height; i += BLOCK_ROWS) {
            multiplyBlock<T>(packedA.from(i * depth), packedB.from(j * depth), depth, block);
            const corner = c.from((top + i) * cRowStep + left + j);
            addBlock<T>(corner, cRowStep, factor, block, min(BLOCK_ROWS, height - i), min(blockColumns, width - j));
          }
        }
      }
    }
  }
}

/** `addProduct` for tiles of C, counted by rows. `single` says that all three matrices hold f32. @kernel */
export function addProductTiles(
  from: i32,
  to: i32,
  tileRows: i32,
  single: bool,
  c: Bytes,
  cRowStep: i32,
  factor: f64,
  a: Bytes,
  aRowStep: i32,
  aColumnStep: i32,
  b: Bytes,
  bRowStep: i32,
  bColumnStep: i32,
  rows: i32,
  inner: i32,
  columns: i32,
  scratch: Bytes,
): void {
  const across = (columns + TILE - 1) / TILE;
  for (let tile = from; tile < to; tile++) {
    const top = (tile / across) * tileRows;
    const left = (tile % across) * TILE;
    const height = min(tileRows, rows - top);
    const width = min(TILE, columns - left);
    const cAt = top * cRowStep + left;
    const aAt = top * aRowStep;
    const bAt = left * bColumnStep;
    if (single) {
      addProduct<f32>(
        c.as<f32>().from(cAt),
        cRowStep,
        f32(factor),
        a.as<f32>().from(aAt),
        aRowStep,
        aColumnStep,
        b.as<f32>().from(bAt),
        bRowStep,
        bColumnStep,
        height,
        inner,
        width,
        scratch,
      );
    } else {
      addProduct<f64>(
        c.as<f64>().from(cAt),
        cRowStep,
        factor,
        a.as<f64>().from(aAt),
        aRowStep,
        aColumnStep,
        b.as<f64>().from(bAt),
        bRowStep,
        bColumnStep,
        height,
        inner,
        width,
        scratch,
      );
    }
  }
}
