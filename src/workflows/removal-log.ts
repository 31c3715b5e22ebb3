import type { Dataset } from "../data/dataset.ts";
import type { Cell } from "../data/dataset-parts.ts";
import { Factor } from "../data/factor.ts";
import type { Metadata } from "../data/metadata.ts";
import { Table } from "../data/table.ts";
import { REMOVALS, type Removal, type RemovedCellRow } from "../droplets/adaptive-record.ts";

const REASONS = Object.keys(REMOVALS);

/** Adds the threshold to the history's last step, which cannot tell it from the function that it was given. */
export function withThreshold(filtered: Dataset, threshold: Metadata): Dataset {
  const { history } = filtered;
  return filtered.with({ history: history.with(-1, { ...history[history.length - 1], options: threshold }) });
}

/** Filters cells that `qcMetrics` has measured, and notes why each one went. */
export class RemovalLog {
  readonly #sample: string | undefined;
  readonly #parts: (() => Table<RemovedCellRow>)[] = [];

  /** `sample` is a column of the cells. */
  constructor(sample?: string) {
    this.#sample = sample;
  }

  /** `clusters` are those that the cells were judged in. */
  keep(
    data: Dataset,
    reason: Removal,
    threshold: Metadata,
    isKept: (cell: Cell, index: number) => boolean,
    clusters?: readonly string[],
  ): Dataset {
    const { cells } = data;
    const dropped: number[] = [];
    const kept = data.filterCells((cell, index) => isKept(cell, index) || !dropped.push(index));
    this.#parts.push(() => {
      const own = cells.pick(dropped);
      return new Table({
        barcode: own.strings("barcode"),
        reason: new Factor(new Int32Array(own.length).fill(REASONS.indexOf(reason)), REASONS),
        sample: this.#sample === undefined ? dropped.map(() => "") : own.strings(this.#sample),
        cluster: dropped.map((cell) => clusters?.[cell] ?? ""),
        ...Object.fromEntries(["nCounts", "nGenes", "percentMito"].map((name) => [name, own.numbers(name)])),
      });
    });
    return withThreshold(kept, threshold);
  }

  /** In the order of removal. */
  table(): Table<RemovedCellRow> {
    return Table.concat(this.#parts.map((part) => part()));
  }
}
