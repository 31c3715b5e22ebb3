import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { SAMPLE_COLUMN } from "../data/samples.ts";

/** For a function that describes one sequencing library. */
export function warnOfSamples(data: Dataset, control: Control): void {
  const count = data.cells.has(SAMPLE_COLUMN) ? data.cells.factor(SAMPLE_COLUMN).sizes().filter(Boolean).length : 1;
  if (count < 2) return;
  control.warn(`The barcodes of ${count} samples are pooled as if they were one library. Filter to one sample first.`);
}
