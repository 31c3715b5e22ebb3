// A file's long arrays reach the kernels as they are stored: see assembly/io/pieces.ts.
import { largest } from "../../data/arrays.ts";
import { RecordList } from "../../engine/records.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Fetching } from "../../platform/files.ts";

/** In the order of the kernels' codes, from 1. */
const ELEMENT_TYPES = ["u8", "u16", "u32", "f32", "f64", "i8", "i16", "i32", "i64", "u64"] as const;
const Codec = { none: 0, deflate: 1, lzf: 2 } as const;
const FIELDS_PER_PIECE = 11;
/** How many items are being fetched, beyond the one in hand. */
const ITEMS_AHEAD = 3;

export type ElementType = (typeof ELEMENT_TYPES)[number];

export function widthOf(type: ElementType): number {
  return Number(type.slice(1)) / 8;
}

/** Stored bytes that hold `length` little-endian elements, of which `count` are wanted after the first `skip`. */
export interface Piece {
  storedBytes: number;
  length: number;
  skip: number;
  count: number;
  deflated?: boolean;
  lzf?: boolean;
  shuffled?: boolean;
  /** Where it differs from its array's. */
  type?: ElementType;
  copyTo(target: Uint8Array): void;
  /** Where `copyTo` would otherwise have to wait for a browser's File. */
  fetchAhead?(): Fetching | undefined;
}

export interface FileArray {
  readonly type: ElementType;
  readonly length: number;
  /** The elements that have to be decoded together. */
  readonly chunkLength: number;
  /** The pieces that hold the elements from `from` up to `to`, in order. */
  pieces(from: number, to: number): Piece[];
}

export type PlacedPiece = Piece & { type: ElementType; isIndex: boolean; at: number };

/** The pieces of the entries from `from` up to `to`. */
export function placePieces(
  arrays: { indices?: FileArray; values: FileArray },
  from: number,
  to: number,
): PlacedPiece[] {
  const place = (array: FileArray | undefined, isIndex: boolean) => {
    if (!array || from === to) return [];
    let next = 0;
    return array.pieces(from, to).map((piece) => {
      const at = next;
      next += piece.count;
      return { type: array.type, ...piece, isIndex, at };
    });
  };
  return [...place(arrays.indices, true), ...place(arrays.values, false)];
}

/** Room for any one item's pieces. `stage` copies them in, and returns the kernel's arguments. */
export function pieceSlot(scope: Scope, items: readonly { pieces: PlacedPiece[] }[]) {
  const storedBytes = largest(items, ({ pieces }) => pieces.reduce((sum, piece) => sum + piece.storedBytes, 0));
  const inflatedBytes = largest(items, ({ pieces }) =>
    largest(pieces, (piece) => (piece.deflated || piece.lzf ? piece.length * widthOf(piece.type) : 0)),
  );
  const records = largest(items, ({ pieces }) => pieces.length);
  const list = new RecordList(scope, { records, fieldsPerRecord: FIELDS_PER_PIECE, bytes: storedBytes });
  const scratch = scope.reserve(Uint8Array, scope.call("pieceScratchBytes", { inflatedBytes }));

  const stage = (pieces: PlacedPiece[]) => {
    list.clear();
    for (const piece of pieces) {
      const { storedBytes, length, skip, count, type, deflated, lzf, shuffled = false, isIndex, at } = piece;
      const stored = list.reserve(storedBytes);
      piece.copyTo(stored.view());
      const codec = lzf ? Codec.lzf : deflated ? Codec.deflate : Codec.none;
      const typeCode = ELEMENT_TYPES.indexOf(type) + 1;
      list.add([stored, storedBytes, length, skip, count, typeCode, widthOf(type), codec, shuffled, isIndex, at]);
    }
    return { pieces: list.records, nPieces: list.length, scratch };
  };
  return { stage };
}

/** Gives each item once its pieces' bytes are at hand, while those of the next are fetched. */
export async function* fetchedAhead<Item extends { pieces?: readonly Piece[] }>(
  items: readonly Item[],
): AsyncGenerator<Item> {
  const fetches = ({ pieces = [] }: Item) => pieces.flatMap((piece) => piece.fetchAhead?.() ?? []);
  const queue = items.slice(0, ITEMS_AHEAD).map(fetches);
  for (const [index, item] of items.entries()) {
    if (index + ITEMS_AHEAD < items.length) queue.push(fetches(items[index + ITEMS_AHEAD]));
    const own = queue.shift() ?? [];
    for (const { done } of own) await done;
    yield item;
    for (const fetching of own) fetching.release();
  }
}
