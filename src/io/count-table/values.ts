// Streams a count table's numbers through a kernel into a sparse matrix.
import { describe, formatCount, plural } from "../../data/format.ts";
import { geneIndexType, type SparseBlock, Storage } from "../../data/matrix.ts";
import { pipeline } from "../../engine/pipeline.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { type Surveyed, storedGenes, storedValues } from "../matrix/blocks.ts";
import { type Fragment, fragmentSlot, gatherFragments } from "../matrix/fragments.ts";
import { createReport, Fault, readReport } from "../matrix/report.ts";
import { badFile } from "../problems.ts";
import { type Batch, batches, describeFault, MAX_BATCH_ROWS, type RowSource, takeTrailing } from "./batches.ts";

export const PARSING_SHARE = 0.85;
/** The text of one call of a kernel, unless a single row may be longer. */
const BATCH_BYTES = 1 << 22;
const MAX_VALUE_BYTES = 32;
const SCRATCH_FLOATS = 9;
const NARROW_GENES = 2 ** 16;

/** `columns` are the fields before and after the rows' numbers. */
type Rows = Surveyed & { columns: string[][] };

/** What both kernels are given, and the check of what they return. */
function rowParsing(scope: Scope, source: RowSource) {
  const nValues = source.names.length;
  const capacity = Math.max(BATCH_BYTES, MAX_VALUE_BYTES * nValues);
  const [leading, trailing] = [source.leading, source.trailing].map((names) => names.map((): string[] => []));
  const columns = [...leading, ...trailing];
  const createSlot = () => ({
    nValues,
    delimiter: source.delimiter.charCodeAt(0),
    decimal: source.decimal.charCodeAt(0),
    text: scope.reserve(Uint8Array, capacity),
    starts: scope.reserve(Uint32Array, MAX_BATCH_ROWS),
    offsets: scope.reserve(Uint32Array, MAX_BATCH_ROWS + 1),
    scratch: scope.f64(SCRATCH_FLOATS),
  });
  type Slot = ReturnType<typeof createSlot>;
  return {
    columns,
    createSlot,
    entries: capacity / 2,
    items: batches(source, capacity, leading),
    fill({ text, starts }: Batch, slot: Slot) {
      slot.text.view().set(text);
      slot.starts.view().set(starts);
      return { nRows: starts.length };
    },
    check({ places, firstRow }: Batch, slot: Slot, fault: number, report: Span<Float64Array>) {
      const found = readReport(report);
      const [text, ends] = [slot.text.view(), slot.starts.view()];
      const rowAt = (at: number) =>
        `row ${formatCount(places[at])}${leading[0] ? ` (${describe(leading[0][firstRow + at])})` : ""}`;
      if (fault !== Fault.none) throw badFile(source.name, describeFault(source, text, found, rowAt(found.cell)));
      const long = places.findIndex((_, at) => !takeTrailing(text, ends[at], slot.delimiter, trailing));
      if (long < 0) return found;
      throw badFile(
        source.name,
        `has more than the ${plural(nValues, "value")} that its header names in ${rowAt(long)}. Check that row.`,
      );
    },
  };
}

export async function readCellRows(scope: Scope, source: RowSource): Promise<Rows> {
  const { columns, createSlot, entries, items, fill, check } = rowParsing(scope, source);
  const nGenes = source.names.length;
  const blocks: SparseBlock[] = [];
  const survey = { min: Infinity, max: -Infinity, whole: true };
  await scope.temporary(() =>
    pipeline(scope, items, {
      createSlot: () => ({
        ...createSlot(),
        genes: scope.reserve(Uint32Array, entries),
        values: scope.reserve(Float64Array, entries),
        report: createReport(scope),
      }),
      start: (batch, slot) => scope.submit("parseCellRows", { ...slot, ...fill(batch, slot) }),
      finish(batch, slot, fault) {
        const report = check(batch, slot, fault, slot.report);
        const nCells = batch.starts.length;
        blocks.push({
          nCells,
          offsets: scope.take(slot.offsets.slice(0, nCells + 1)),
          genes: scope.take(storedGenes(slot.genes, nGenes, report)),
          values: scope.take(storedValues(slot.values, report)),
        });
        survey.min = Math.min(survey.min, report.min);
        survey.max = Math.max(survey.max, report.max);
        survey.whole &&= report.whole === 1;
      },
    }),
  );
  return { storage: new Storage(blocks, nGenes), ...survey, columns };
}

/** The number of genes is known only at the end, so their indices are narrow until one does not fit. */
export async function readGeneRows(scope: Scope, source: RowSource): Promise<Rows> {
  const { columns, createSlot, entries, items, fill, check } = rowParsing(scope, source);
  const shape = (nGenes: number) => ({ name: source.name, nCells: source.names.length, nGenes, isCounts: false });
  const widthOf = ({ firstRow, starts }: Batch) => (firstRow + starts.length <= NARROW_GENES ? "narrow" : "wide");
  // Slots of one shape fill the same pages.
  const [narrow, wide] = [shape(NARROW_GENES), shape(NARROW_GENES + 1)];
  const fragments: Fragment[] = [];
  await scope.temporary(() =>
    pipeline(scope, items, {
      createSlot: () => ({
        ...createSlot(),
        narrow: fragmentSlot(scope, narrow, entries),
        wide: fragmentSlot(scope, wide, entries),
      }),
      start: (batch, slot) =>
        scope.submit("parseGeneRows", {
          ...slot,
          ...slot[widthOf(batch)],
          ...fill(batch, slot),
          firstGene: batch.firstRow,
        }),
      finish(batch, slot, fault) {
        const { report, take } = slot[widthOf(batch)];
        if (check(batch, slot, fault, report).size > 0) fragments.push(take());
      },
    }),
  );
  const nGenes = columns[0].length;
  for (const part of fragments.flat()) {
    if (!(part.genes instanceof geneIndexType(nGenes))) part.genes = new Uint32Array(part.genes);
  }
  return {
    ...(await scope.control.part(PARSING_SHARE, 1, () => gatherFragments(scope, shape(nGenes), fragments))),
    columns,
  };
}
