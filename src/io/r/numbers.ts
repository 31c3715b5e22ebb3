// Numeric vectors are narrowed as they stream past, so that a matrix's doubles are never held whole.
import type { StoredValues } from "../../data/matrix.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { storedValues } from "../matrix/blocks.ts";
import { createReport, readReport } from "../matrix/report.ts";
import type { Stream } from "./stream.ts";
import type { RNumbers } from "./values.ts";

const CHUNK_LENGTH = 1 << 16;

export const widthOf = (vector: RNumbers) => (vector.type === "double" ? 8 : 4);

export class NumberReader {
  readonly #scope: Scope;
  readonly #stored: Span<Uint8Array>;
  readonly #values: Span<Float64Array>;
  readonly #report: Span<Float64Array>;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#stored = scope.reserve(Uint8Array, 8 * CHUNK_LENGTH);
    this.#values = scope.reserve(Float64Array, CHUNK_LENGTH);
    this.#report = createReport(scope);
  }

  /** Fills in the vector's `chunks` if `keep` is set, and its `columnSums` if the columns' `offsets` are given. */
  async read(stream: Stream, vector: RNumbers, { keep, offsets }: { keep: boolean; offsets?: Float64Array }) {
    const scope = this.#scope;
    const width = widthOf(vector);
    if (!keep && !offsets) return stream.pass(vector.length * width);
    await scope.temporary(async () => {
      const chunks: StoredValues[] = [];
      const values = this.#values;
      const nColumns = offsets ? offsets.length - 1 : 0;
      const columns = offsets && { offsets: scope.put(offsets), sums: scope.f64(nColumns), nColumns };
      for (let first = 0, column = 0; first < vector.length; first += CHUNK_LENGTH) {
        const count = Math.min(CHUNK_LENGTH, vector.length - first);
        await stream.pass(count * width, this.#stored.view());
        scope.call("decodeRNumbers", { stored: this.#stored, count, areDoubles: width === 8, values });
        if (columns) column = scope.call("addRColumnSums", { ...columns, values, count, first, column });
        if (!keep) continue;
        scope.call("narrowRNumbers", { values, count, report: this.#report });
        chunks.push(scope.take(storedValues(values, readReport(this.#report))));
      }
      if (keep) vector.chunks = chunks;
      if (columns) vector.columnSums = scope.take(columns.sums);
    });
  }
}
