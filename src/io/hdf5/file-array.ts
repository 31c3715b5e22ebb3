// A numeric dataset as stored pieces for the kernels. Layouts that they cannot decode go through the library in slices.
import { type FileArray, type Piece, widthOf } from "../matrix/pieces.ts";
import { damaged } from "../problems.ts";
import { Filter, MAX_CHUNK_BYTES } from "./filters.ts";
import { findLayout, type StoredChunk } from "./layout.ts";
import type { Hdf5Node } from "./node.ts";

const DECODABLE = [[], [Filter.deflate], [Filter.lzf]]
  .flatMap((codec) => [codec, [Filter.shuffle, ...codec]])
  .map(String);

type Pieces = FileArray["pieces"];

type Bytes = Pick<Piece, "copyTo" | "fetchAhead">;

function storedAt({ file }: Hdf5Node, position: number, length: number): Bytes {
  return {
    copyTo(target) {
      if (file.access.readInto(target, position) < length) throw damaged(file.name, "it ends inside an array");
    },
    fetchAhead: () => file.access.fetchAhead?.(position, length),
  };
}

function onePiece(width: number, bytes: (from: number, to: number) => Bytes): Pieces {
  return (from, to) => {
    const count = to - from;
    return [{ storedBytes: count * width, length: count, skip: 0, count, ...bytes(from, to) }];
  };
}

function chunkPieces(node: Hdf5Node, chunks: StoredChunk[], length: number): Pieces {
  const filters = node.filters.map(({ id }) => id);
  return (from, to) => {
    const first = Math.floor(from / length);
    return chunks.slice(first, Math.ceil(to / length)).map(({ position, bytes, skippedFilters }, index) => {
      const start = (first + index) * length;
      const skip = Math.max(0, from - start);
      const applied = filters.filter((_, filter) => !((skippedFilters >> filter) & 1));
      return {
        storedBytes: bytes,
        length,
        skip,
        count: Math.min(length, to - start) - skip,
        deflated: applied.includes(Filter.deflate),
        lzf: applied.includes(Filter.lzf),
        shuffled: applied.includes(Filter.shuffle),
        ...storedAt(node, position, bytes),
      };
    });
  };
}

/** `undefined` unless the kernels can decode the dataset as it is stored. */
function directPieces(node: Hdf5Node, width: number, rowLength: number): Pieces | undefined {
  const { access } = node.file;
  const { chunks: chunkShape, littleEndian } = node.info;
  if (!littleEndian || !DECODABLE.includes(String(node.filters.map(({ id }) => id)))) return undefined;
  const layout = findLayout(access, node.address);
  if (!layout) return undefined;
  if (!layout.chunks) {
    if (layout.position + node.length * width > access.size) return undefined;
    return onePiece(width, (from, to) => storedAt(node, layout.position + from * width, (to - from) * width));
  }
  // Only chunks of whole rows lie in the order of the elements.
  const [rows = 0, ...rest] = chunkShape ?? [];
  if (String(rest) !== String(node.shape.slice(1)) || rows * rowLength * width > MAX_CHUNK_BYTES) return undefined;
  const count = Math.ceil(node.shape[0] / rows);
  if (!(count <= layout.chunks.size)) return undefined;
  const chunks = Array.from({ length: count }, (_, index) => layout.chunks.get(index * rows)?.[0]);
  return chunks.every((chunk) => chunk !== undefined) ? chunkPieces(node, chunks, rows * rowLength) : undefined;
}

/** Of a dataset with two dimensions, only whole rows may be asked for. */
export function toFileArray(node: Hdf5Node): FileArray {
  const type = node.elementType;
  const width = widthOf(type);
  const rowLength = node.shape[1] ?? 1;
  node.checkClaim();
  const throughLibrary = onePiece(width, (from, to) => ({
    copyTo: (target) => node.withBytes((bytes) => target.set(bytes), { from: from / rowLength, to: to / rowLength }),
  }));
  return {
    type,
    length: node.length,
    chunkLength: (node.info.chunks?.[0] ?? 1) * rowLength,
    pieces: directPieces(node, width, rowLength) ?? throughLibrary,
  };
}
