// Each barcode's reasons for being dropped. A raw matrix has millions, so they are bits until the end.
import { indicesWhere } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { formatCount, plural } from "../../data/format.ts";
import { REASONS, type Reason } from "../../droplets/qc-record.ts";

const NAMES = Object.keys(REASONS) as Reason[];

export const bitOf = (reason: Reason) => 1 << NAMES.indexOf(reason);

export class Ledger {
  readonly #bits: Int32Array;

  constructor(nCells: number) {
    this.#bits = new Int32Array(nCells);
  }

  /** Adds the reasons that `bitsOf` gives to each of `cells`, by its position among them. 0 keeps a cell. */
  mark(cells: Int32Array, bitsOf: (at: number) => number): void {
    for (let at = 0; at < cells.length; at++) this.#bits[cells[at]] |= bitsOf(at);
  }

  /** The cells without a reason. It is an error if there are none. */
  remaining(): Int32Array {
    const bits = this.#bits;
    const cells = indicesWhere(bits.length, (cell) => bits[cell] === 0);
    if (cells.length > 0) return cells;
    throw new CytosolError(
      "BAD_DATA",
      `No cells left after QC of ${plural(bits.length, "barcode")}: ${this.summary()}. Loosen these filters.`,
    );
  }

  /** "emptyDroplet 49,832, highMito 12". */
  summary(): string {
    const sizes = NAMES.map((_, bit) => this.#bits.reduce((sum, bits) => sum + ((bits >> bit) & 1), 0));
    return NAMES.flatMap((name, bit) => (sizes[bit] > 0 ? `${name} ${formatCount(sizes[bit])}` : [])).join(", ");
  }

  /** `reasons` is missing for a cell that is kept, and otherwise reads "lowCounts+lowGenes". */
  columns(): { keep: Factor<boolean>; reasons: Factor<string> } {
    const bits = this.#bits;
    const codeOf = new Int32Array(1 << NAMES.length).fill(-1);
    for (let cell = 0; cell < bits.length; cell++) if (bits[cell] > 0) codeOf[bits[cell]] = 0;
    const combinations = indicesWhere(codeOf.length, (own) => codeOf[own] === 0);
    for (const [code, own] of combinations.entries()) codeOf[own] = code;
    const levels = Array.from(combinations, (own) => NAMES.filter((name) => own & bitOf(name)).join("+"));
    const [isKept, codes] = [bits.map((own) => Number(own === 0)), bits.map((own) => codeOf[own])];
    return { keep: new Factor(isKept, [false, true]), reasons: new Factor(codes, levels) };
  }
}
