// S' S, where S is as in scaling.ts. Genes are ranked from the most to the least often expressed, and the first
// `nCommon` are common. A product with a common gene is taken against a dense panel of PANEL such genes, whose
// sums stay in registers. Only products of two rare genes are scattered one by one.
//
// Either way one thread owns a sum and takes the cells in order, and a zero adds nothing. So no bit depends on the
// threads, the batches, or which genes are common.
import { packedRow } from "../linalg/lanczos";
import { mulAddF64x2 } from "../linalg/vector";
import { Bytes, F64s, I32s, U16s } from "../span";
import { Cells } from "../sparse/cells";
import { Scaling } from "./scaling";

/** Repeated in src/reduce/gram.ts. */
const PANEL = 12;

/**
 * Writes a batch's rows of S at `offsets`, and lists each chunk's entries by gene: the places `rankStarts[r]` to
 * `rankStarts[r + 1]` are those of rank r. `listCells` has their cells, counted from the chunk's first, and `listValues`
 * their values. The rows keep only the rare genes, for which a pair of `tails` gives the entry and the end of its row.
 * @kernel
 */
export function stageScaled(
  cells: Cells,
  scaling: Bytes,
  firstCell: i32,
  cellsPerChunk: i32,
  rankOf: I32s,
  nCommon: i32,
  offsets: I32s,
  genes: U16s,
  values: F64s,
  rankStarts: I32s,
  listCells: U16s,
  listValues: F64s,
  tails: I32s,
): void {
  const nGenes = cells.nGenes;
  const starts = rankStarts.from((cells.first / cellsPerChunk) * (nGenes + 1));
  const cursors = starts.from(1);
  cursors.clear(nGenes);
  while (cells.next()) {
    changetype<Scaling>(scaling).apply(cells, firstCell + cells.index);
    const own = cells.genes;
    const row = genes.from(offsets[cells.index]);
    values.from(offsets[cells.index]).copyFrom(cells.values, cells.size);
    for (let k = 0, size = cells.size; k < size; k++) {
      row[k] = u16(own[k]);
      cursors[rankOf[own[k]]] += 1;
    }
  }
  starts[0] = offsets[cells.first];
  // Other cores have read these lists. One sweep takes them back, which scattered stores would do a miss at a time.
  const entries = offsets[cells.end] - starts[0];
  listCells.from(starts[0]).clear(entries);
  listValues.from(starts[0]).clear(entries);
  tails.from(2 * starts[0]).clear(2 * entries);
  for (let rank = 0, at = starts[0]; rank < nGenes; rank++) {
    const count = cursors[rank];
    cursors[rank] = at;
    at += count;
  }
  for (let cell = cells.first; cell < cells.end; cell++) {
    const place = u16(cell - cells.first);
    const first = offsets[cell];
    let end = first;
    for (let entry = first, last = offsets[cell + 1]; entry < last; entry++) {
      const gene = genes[entry];
      const value = values[entry];
      const rank = rankOf[gene];
      const at = cursors[rank];
      cursors[rank] = at + 1;
      listCells[at] = place;
      listValues[at] = value;
      genes[end] = gene;
      values[end] = value;
      end += i32(rank >= nCommon);
    }
    for (let entry = first; entry < end; entry++) {
      const at = cursors[rankOf[genes[entry]]] - 1;
      tails[2 * at] = entry;
      tails[2 * at + 1] = end;
    }
  }
}

/** row[first] and row[second] += the two lanes. @inline */
function addToPair(row: F64s, first: i32, second: i32, lanes: v128): void {
  const low = row.address(first);
  const high = row.address(second);
  const sums = f64x2.add(lanes, v128.load64_lane(high, v128.load64_zero(low), 1));
  v128.store64_lane(low, sums, 0);
  v128.store64_lane(high, sums, 1);
}

/** Adds a staged batch's products of the rare genes `from` to `to` with later rare ones to the packed triangle. @kernel */
export function addRareProducts(
  from: i32,
  to: i32,
  nGenes: i32,
  nCommon: i32,
  nChunks: i32,
  order: I32s,
  genes: U16s,
  values: F64s,
  rankStarts: I32s,
  tails: I32s,
  upper: F64s,
): void {
  for (let rank = nCommon + from; rank < nCommon + to; rank++) {
    const row = upper.from(packedRow(order[rank], nGenes));
    for (let chunk = 0; chunk < nChunks; chunk++) {
      const starts = rankStarts.from(chunk * (nGenes + 1) + rank);
      for (let at = starts[0], last = starts[1]; at < last; at++) {
        let entry = tails[2 * at];
        const end = tails[2 * at + 1];
        const factor = values[entry];
        const factors = f64x2.splat(factor);
        let ahead = load<u64>(genes.address(entry));
        for (; entry + 4 <= end; entry += 4) {
          // The next four columns are read ahead, so that no load waits for the address of a store.
          const columns = ahead;
          ahead = load<u64>(genes.address(entry + 4));
          const own = values.from(entry);
          addToPair(row, u16(columns), u16(columns >> 16), f64x2.mul(factors, own.vector(0)));
          addToPair(row, u16(columns >> 32), u16(columns >> 48), f64x2.mul(factors, own.vector(2)));
        }
        for (; entry < end; entry++) row[genes[entry]] += factor * values[entry];
      }
    }
  }
}

/** sums += Σ values[k] × the panel's row of cells[k] */
function addRows(sums: F64s, panel: F64s, cells: U16s, values: F64s, count: i32): void {
  let a = sums.vector(0);
  let b = sums.vector(2);
  let c = sums.vector(4);
  let d = sums.vector(6);
  let e = sums.vector(8);
  let f = sums.vector(10);
  let k = 0;
  do {
    const row = panel.address(i32(cells[k]) * PANEL);
    const value = values.splat(k);
    a = mulAddF64x2(value, v128.load(row), a);
    b = mulAddF64x2(value, v128.load(row, 16), b);
    c = mulAddF64x2(value, v128.load(row, 32), c);
    d = mulAddF64x2(value, v128.load(row, 48), d);
    e = mulAddF64x2(value, v128.load(row, 64), e);
    f = mulAddF64x2(value, v128.load(row, 80), f);
  } while (++k < count);
  sums.setVector(0, a);
  sums.setVector(2, b);
  sums.setVector(4, c);
  sums.setVector(6, d);
  sums.setVector(8, e);
  sums.setVector(10, f);
}

/**
 * Adds a staged batch's products of the panels `from` to `to` with every gene that is in none before them to `sums`,
 * which is panels × ranks × PANEL. `panel` is scratch of cellsPerChunk × PANEL.
 * @kernel
 */
export function addCommonProducts(
  from: i32,
  to: i32,
  nGenes: i32,
  nChunks: i32,
  cellsPerChunk: i32,
  rankStarts: I32s,
  listCells: U16s,
  listValues: F64s,
  panel: F64s,
  sums: F64s,
): void {
  for (let first = from * PANEL; first < to * PANEL; first += PANEL) {
    for (let chunk = 0; chunk < nChunks; chunk++) {
      const starts = rankStarts.from(chunk * (nGenes + 1));
      panel.clear(cellsPerChunk * PANEL);
      for (let column = 0; column < PANEL; column++) {
        for (let at = starts[first + column], end = starts[first + column + 1]; at < end; at++) {
          panel[i32(listCells[at]) * PANEL + column] = listValues[at];
        }
      }
      for (let rank = first; rank < nGenes; rank++) {
        const at = starts[rank];
        const count = starts[rank + 1] - at;
        if (count > 0)
          addRows(sums.from(first * nGenes + rank * PANEL), panel, listCells.from(at), listValues.from(at), count);
      }
    }
  }
}

/** Moves the sums of the panels `from` to `to` to their places in the packed triangle. @kernel */
export function placeCommonProducts(from: i32, to: i32, nGenes: i32, order: I32s, sums: F64s, upper: F64s): void {
  for (let first = from * PANEL; first < to * PANEL; first += PANEL) {
    for (let rank = first; rank < nGenes; rank++) {
      const own = sums.from(first * nGenes + rank * PANEL);
      for (let column = 0, end = min(PANEL, rank - first + 1); column < end; column++) {
        const other = order[first + column];
        upper[packedRow(min(other, order[rank]), nGenes) + max(other, order[rank])] = own[column];
      }
    }
  }
}
