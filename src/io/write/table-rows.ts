// The text of `Table.toCsv`, with its numbers printed by a kernel: see assembly/io/table-rows.ts.
import { isNumberArray, type NumberArray, sumOf } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import type { Table } from "../../data/table.ts";
import { csvHeader, fieldsOf } from "../../data/table-text.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";

const FIELDS_PER_PIECE = 1 << 15;
const PIECES_PER_BATCH = 16;
/** With its delimiter. */
const NUMBER_BYTES = 26;
/** What a kernel may write past the end of its text. */
const SPARE_BYTES = 128;
const [LEAST_POWER, GREATEST_POWER] = [-292, 324];

type Source = NumberArray | ReturnType<typeof fieldsOf>;

let powers: Uint8Array | undefined;

/** `Powers` in assembly/io/number-text.ts. */
function powersOfTen(): Uint8Array {
  const words = new BigUint64Array(2 * (GREATEST_POWER - LEAST_POWER + 1));
  for (let n = LEAST_POWER; n <= GREATEST_POWER; n++) {
    const power = BigInt(`1${"0".repeat(Math.abs(n))}`);
    const bits = BigInt(power.toString(2).length);
    const [above, below] = n >= 0 ? [power << 128n, 1n << bits] : [1n << (127n + bits), power];
    const leading = (above + below - 1n) / below;
    words.set([leading, leading >> 64n], 2 * (n - LEAST_POWER));
  }
  return new Uint8Array(words.buffer);
}

/** A 32-bit float needs fewer digits than the kernel would give it. */
const sourceOf = (column: Column): Source =>
  isNumberArray(column) && !(column instanceof Float32Array) ? column : fieldsOf(column);

async function formatPiece(
  scope: Scope,
  sources: Source[],
  [first, end]: number[],
  fixed: { powers: Span<Uint8Array>; delimiter: number },
): Promise<Uint8Array> {
  const nRows = end - first;
  const numeric = sources.filter((source) => typeof source !== "function");
  const numbers = scope.reserve(Float64Array, nRows * numeric.length);
  const values = numbers.view();
  for (const [at, column] of numeric.entries()) values.set(column.subarray(first, end), at * nRows);

  const encoder = new TextEncoder();
  const texts = sources.map((source) =>
    typeof source === "function" ? encoder.encode(`${source(first, end).join("\n")}\n`) : undefined,
  );
  const fields = scope.reserve(Uint8Array, sumOf(texts.map((text) => text?.length ?? 0)));
  const bytes = fields.view();
  let used = 0;
  const cursors = texts.map((text) => {
    if (!text) return -1;
    bytes.set(text, used);
    used += text.length;
    return used - text.length;
  });

  const text = scope.reserve(Uint8Array, used + NUMBER_BYTES * numbers.length + 3 * nRows + SPARE_BYTES);
  const args = { ...fixed, nRows, nColumns: sources.length, cursors: scope.putAs(Int32Array, cursors) };
  return scope.take(text.slice(0, await scope.submit("formatTableRows", { ...args, fields, numbers, text })));
}

/** The workspace is free between batches of pieces, so a slow reader holds up no other work. */
export async function* tableRowsText(
  { columns, length }: Table<object>,
  delimiter: string,
  control: Control,
): AsyncGenerator<string | Uint8Array> {
  yield csvHeader(columns, delimiter);
  const sources = [...columns.values()].map(sourceOf);
  const step = Math.ceil(FIELDS_PER_PIECE / Math.max(1, sources.length));
  for (let first = 0; first < length; ) {
    yield* await compute(control, async (scope) => {
      powers ??= powersOfTen();
      const fixed = { powers: scope.put(powers), delimiter: delimiter.charCodeAt(0) };
      const pieces: Promise<Uint8Array>[] = [];
      for (; first < length && pieces.length < PIECES_PER_BATCH; first += step) {
        const piece = formatPiece(scope, sources, [first, Math.min(length, first + step)], fixed);
        // A failure is thrown below; until then it must not count as unhandled.
        piece.catch(() => {});
        pieces.push(piece);
        await scope.pause();
      }
      return Promise.all(pieces);
    });
    control.progress(Math.min(0.99, first / length));
  }
}
