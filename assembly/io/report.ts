export enum Fault {
  None = 0,
  /** A compressed piece does not inflate, or fails its checksum. */
  Corrupt = 1,
  GeneIndex = 2,
  CellIndex = 3,
  Value = 4,
  /** The text at `position` is no entry. */
  Syntax = 5,
}

/** What a reading kernel found. src/io/matrix/report.ts reads these fields in this order. */
@unmanaged
export class Report {
  /** The entries written, and their values' `Storage`. */
  size: f64;
  storage: f64;
  min: f64;
  max: f64;
  whole: f64;
  /** Where a fault lies. */
  cell: f64;
  gene: f64;
  value: f64;
  position: f64;
  /** The entries in a text. */
  lines: f64;

  fail(fault: Fault, cell: f64, gene: f64, value: f64): Fault {
    this.cell = cell;
    this.gene = gene;
    this.value = value;
    return fault;
  }
}
