// Turns an R matrix into blocks of cells, letting go of its vectors as it goes.
import { range } from "../../data/arrays.ts";
import type { StoredValues } from "../../data/matrix.ts";
import { pipeline } from "../../engine/pipeline.ts";
import type { Scope } from "../../engine/scope.ts";
import { readByCell, readByGene } from "../matrix/arrays.ts";
import type { Surveyed } from "../matrix/blocks.ts";
import { type Fragment, fragmentSlot, gatherFragments } from "../matrix/fragments.ts";
import { type ElementType, type FileArray, type Piece, pieceSlot, placePieces } from "../matrix/pieces.ts";
import { Fault, faultError, readReport, type Shape } from "../matrix/report.ts";
import type { RMatrix } from "./matrices.ts";
import type { RNumbers } from "./values.ts";

const TRIPLETS_PER_FRAGMENT = 1 << 19;
/** The vectors are in memory beside the blocks under way, so those are kept small. */
const BLOCK_ENTRIES = 1 << 18;

function typeOf(values: StoredValues): ElementType {
  const letter = values instanceof Float32Array || values instanceof Float64Array ? "f" : "u";
  return `${letter}${8 * values.BYTES_PER_ELEMENT}` as ElementType;
}

/** The chunks one after another, and all that `repeats` times. */
function chunkArray(chunks: (StoredValues | undefined)[], repeats = 1): FileArray {
  const starts = [0];
  for (const chunk of chunks) starts.push(starts[starts.length - 1] + (chunk as StoredValues).length);
  const period = starts[chunks.length];
  let cursor = 0;
  return {
    type: "f64",
    length: period * repeats,
    chunkLength: 1,
    pieces(from, to) {
      const pieces: Piece[] = [];
      for (let at = from; at < to; ) {
        const place = at % period;
        if (place < starts[cursor]) cursor = 0;
        while (starts[cursor + 1] <= place) cursor++;
        const [index, skip] = [cursor, place - starts[cursor]];
        const count = Math.min(to - at, starts[index + 1] - place);
        const type = typeOf(chunks[index] as StoredValues);
        const width = (chunks[index] as StoredValues).BYTES_PER_ELEMENT;
        const copyTo = (target: Uint8Array) => {
          const { buffer, byteOffset, length } = chunks[index] as StoredValues;
          target.set(new Uint8Array(buffer, byteOffset + skip * width, count * width));
          if (repeats === 1 && skip + count === length) chunks[index] = undefined;
        };
        pieces.push({ type, storedBytes: count * width, length: count, skip: 0, count, copyTo });
        at += count;
      }
      return pieces;
    },
  };
}

/** Takes the chunks from the vectors. Each is freed once it has been copied to a kernel. */
function consume(vectors: readonly RNumbers[]): FileArray {
  const chunks = vectors.flatMap((vector) => vector.chunks ?? [vector.values()]);
  for (const vector of vectors) vector.chunks = undefined;
  return chunkArray(chunks);
}

async function readTriplets(scope: Scope, shape: Shape, arrays: Record<"cells" | "genes" | "values", FileArray>) {
  const { cells, genes, values } = arrays;
  const stretches = Array.from({ length: Math.ceil(values.length / TRIPLETS_PER_FRAGMENT) }, (_, index) => {
    const from = index * TRIPLETS_PER_FRAGMENT;
    const size = Math.min(TRIPLETS_PER_FRAGMENT, values.length - from);
    const genePieces = placePieces({ values: genes }, from, from + size);
    const pieces = [
      ...placePieces({ indices: cells, values }, from, from + size),
      ...genePieces.map((piece) => ({ ...piece, isIndex: true, at: size + piece.at })),
    ];
    return { size, pieces };
  });
  const fragments: Fragment[] = [];
  const entries = Math.min(TRIPLETS_PER_FRAGMENT, values.length);
  await scope.temporary(() =>
    pipeline(scope, stretches, {
      createSlot: () => ({
        ...pieceSlot(scope, stretches),
        ...fragmentSlot(scope, shape, entries),
        indices: scope.reserve(Uint32Array, 2 * entries),
      }),
      start: ({ size, pieces }, slot) =>
        scope.submit("decodeTripletFragment", { ...slot, ...slot.stage(pieces), size }),
      finish(_, slot, fault) {
        if (fault !== Fault.none) throw faultError(shape, fault, readReport(slot.report));
        fragments.push(slot.take());
      },
    }),
  );
  return gatherFragments(scope, shape, fragments);
}

/** Cells are the columns, as is usual in R. The vectors must have been fetched. Dense matrices become sparse. */
export function toStorage(scope: Scope, matrix: RMatrix): Promise<Surveyed> {
  const { label, nRows, nColumns, layout } = matrix;
  const shape = { name: label, nCells: nColumns, nGenes: nRows, isCounts: false };
  const values = consume(matrix.values);
  if (layout.kind === "triplets") {
    return readTriplets(scope, shape, { cells: consume([layout.columns]), genes: consume([layout.rows]), values });
  }
  const read = layout.by === "column" ? readByCell : readByGene;
  if (layout.kind === "compressed") {
    return read(scope, shape, {
      offsets: layout.offsets,
      indices: consume([layout.indices]),
      values,
      entriesPerBlock: BLOCK_ENTRIES,
    });
  }
  const [count, length] = layout.by === "column" ? [nColumns, nRows] : [nRows, nColumns];
  const offsets = Float64Array.from({ length: count + 1 }, (_, at) => at * length);
  return read(scope, shape, {
    offsets,
    indices: chunkArray([new Uint32Array(range(0, length))], count),
    values,
    entriesPerBlock: BLOCK_ENTRIES,
  });
}
