// Cell Ranger's HDF5 matrix, of version 3 and later.
import type { Dataset } from "../../data/dataset.ts";
import type { Matrix, SparseBlock } from "../../data/matrix.ts";
import { packBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import type { WriteAt } from "../../platform/files.ts";
import { datasetMessages, unsigned } from "../hdf5/messages.ts";
import { type ArrayWriter, openArray } from "../hdf5/write-chunks.ts";
import { Hdf5Writer, type NewDataset, type NewGroup, type NewObject } from "../hdf5/writer.ts";
import type { Features } from "./features.ts";
import { cellSlices, countEntries } from "./slices.ts";

const group = (members: Record<string, NewObject>): NewGroup => ({
  attributes: {},
  members: new Map(Object.entries(members)),
});

/** Of one length, padded with NUL, as 10x writes them. */
function fixedStrings(writer: Hdf5Writer, texts: readonly string[]): NewDataset {
  const encoder = new TextEncoder();
  const isAscii = texts.every((text) => /^[ -~]*$/.test(text));
  const width = texts.reduce((most, text) => Math.max(most, (isAscii ? text : encoder.encode(text)).length), 1);
  const bytes = new Uint8Array(texts.length * width);
  for (const [at, text] of texts.entries()) encoder.encodeInto(text, bytes.subarray(at * width));
  const position = writer.allocate(bytes.length);
  writer.writeAt(bytes, position);
  const [space, , ...rest] = datasetMessages("u8", [texts.length], position, bytes.length);
  const datatype = { type: 0x03, body: [0x13, isAscii ? 0x01 : 0x11, 0, 0, ...unsigned(width, 4)] };
  return { attributes: {}, messages: [space, datatype, ...rest] };
}

/** Appends blocks of the same cells, so that each cell has the features of every matrix in turn. */
function appendCells(blocks: SparseBlock[], matrices: Matrix[], indices: ArrayWriter, data: ArrayWriter): void {
  if (blocks.length === 1) {
    indices.append(blocks[0].genes);
    data.append(blocks[0].values);
    return;
  }
  const size = blocks.reduce((sum, block) => sum + block.values.length, 0);
  const [allGenes, allValues] = [new Int32Array(size), new Float64Array(size)];
  for (let cell = 0, at = 0; cell < blocks[0].nCells; cell++) {
    for (let part = 0, firstGene = 0; part < blocks.length; firstGene += matrices[part++].nGenes) {
      const { offsets, genes, values } = blocks[part];
      for (let k = offsets[cell]; k < offsets[cell + 1]; k++) {
        allGenes[at] = firstGene + genes[k];
        allValues[at++] = values[k];
      }
    }
  }
  indices.append(allGenes);
  data.append(allValues);
}

export async function writeTenxH5(
  { scope, writeAt, compress }: { scope: Scope; writeAt: WriteAt; compress: boolean },
  { cells, nCells }: Dataset,
  { matrices, column, types }: Features,
): Promise<void> {
  const writer = new Hdf5Writer(writeAt);
  const offsets = await scope.control.part(0, 0, () => countEntries(scope, matrices));
  const fitsIntegers = matrices.every(({ valueType }) => valueType.BYTES_PER_ELEMENT < 4 || valueType === Uint32Array);
  const isNarrow = matrices.every(({ valueType }) => valueType.BYTES_PER_ELEMENT < 4);
  const valueType = isNarrow ? Int32Array : fitsIntegers ? Uint32Array : Float64Array;
  const [indices, data] = [Int32Array, valueType].map((type) =>
    openArray({ scope, writer, compress }, type, Number(offsets[nCells])),
  );
  for (const slice of cellSlices(scope, nCells)) {
    // Matrices of the same cells are cut into blocks at the same places.
    const blocks: SparseBlock[][] = matrices.map(() => []);
    for (const [at, matrix] of matrices.entries()) {
      await slice.during(() => packBlocks(scope, slice.of(matrix), (block) => blocks[at].push(block)));
    }
    for (const at of blocks[0].keys())
      appendCells(
        blocks.map((own) => own[at]),
        matrices,
        indices,
        data,
      );
    await indices.drain();
    await data.drain();
  }

  const strings = (texts: readonly string[]) => fixedStrings(writer, texts);
  const matrix = group({
    barcodes: strings(cells.strings("barcode")),
    data: await data.finish(),
    indices: await indices.finish(),
    indptr: writer.numbers(offsets),
    shape: writer.numbers(Int32Array.of(types.length, nCells)),
    features: group({
      _all_tag_keys: strings(["genome"]),
      id: strings(column("id")),
      name: strings(column("symbol")),
      feature_type: strings(types),
      genome: strings(column("genome")),
    }),
  });
  writer.finish({ ...group({ matrix }), attributes: { filetype: "matrix", version: BigInt64Array.of(2n) } });
}
