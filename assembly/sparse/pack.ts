import { Bytes, F64s, Span, U32s } from "../span";
import { Cells, Storage } from "./cells";
import { Genes } from "./genes";

function packAs<G, V>(cells: Cells, offsets: U32s, outGenes: Span<G>, outValues: Span<V>): i32 {
  let at = 0;
  offsets[0] = 0;
  while (cells.next()) {
    const genes = cells.genes;
    const values = cells.values;
    const size = cells.size;
    for (let k = 0; k < size; k++) {
      outGenes[at + k] = <G>genes[k];
      outValues[at + k] = <V>values[k];
    }
    at += size;
    offsets[cells.index - cells.first + 1] = at;
  }
  return at;
}

function packWithGenes<G>(cells: Cells, offsets: U32s, genes: Span<G>, values: Bytes, storage: i32): i32 {
  if (storage === Storage.U8) return packAs<G, u8>(cells, offsets, genes, values);
  if (storage === Storage.U16) return packAs<G, u16>(cells, offsets, genes, values.as<u16>());
  if (storage === Storage.U32) return packAs<G, u32>(cells, offsets, genes, values.as<u32>());
  if (storage === Storage.F32) return packAs<G, f32>(cells, offsets, genes, values.as<f32>());
  return packAs<G, f64>(cells, offsets, genes, values.as<f64>());
}

/** Writes a chunk as one sparse block in the given storage, and returns its number of non-zeros. @kernel */
export function packCells(
  cells: Cells,
  offsets: U32s,
  genes: Bytes,
  geneStorage: i32,
  values: Bytes,
  valueStorage: i32,
): i32 {
  if (geneStorage === Storage.U16) return packWithGenes<u16>(cells, offsets, genes.as<u16>(), values, valueStorage);
  return packWithGenes<u32>(cells, offsets, genes.as<u32>(), values, valueStorage);
}

/** Writes each gene's values into `out`, genes × cells, which starts as zeros. @kernel */
export function densifyGenes(genes: Genes, out: F64s): void {
  while (genes.next()) {
    const own = out.from(genes.index * genes.nCells);
    for (let k = 0; k < genes.size; k++) own[genes.cells[k]] = genes.values[k];
  }
}
