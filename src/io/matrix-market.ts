// Matrix Market coordinate files: a banner, comments, "rows columns entries", and then "row column value" from 1.
import { describe, formatCount, plural } from "../data/format.ts";
import { Matrix } from "../data/matrix.ts";
import { pipeline } from "../engine/pipeline.ts";
import type { Scope } from "../engine/scope.ts";
import { isGzipped, MAX_EXPANSION, streamContent } from "./content.ts";
import { linePieces, NEWLINE } from "./line-pieces.ts";
import { requireMatrixRoom } from "./matrix/blocks.ts";
import { type Fragment, fragmentSlot, gatherFragments } from "./matrix/fragments.ts";
import { Fault, readReport } from "./matrix/report.ts";
import { badFile, damaged, GET_AGAIN, unsupported } from "./problems.ts";
import type { InputFile } from "./source.ts";

export interface MatrixMarketHeader {
  nRows: number;
  nColumns: number;
  nEntries: number;
  pattern: boolean;
  symmetric: boolean;
}

/** Text that a kernel parses at once. No line may be longer. */
const TEXT_BYTES = 1 << 21;
/** "1 1" and a newline. */
const SHORTEST_LINE = 4;
const PARSING_SHARE = 0.85;

const decode = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

export function isMatrixMarket(head: Uint8Array): boolean {
  return /^\s*%+MatrixMarket/i.test(decode(head.subarray(0, 64)));
}

function lineAt(text: Uint8Array, start: number): string {
  return decode(text.slice(start, text.indexOf(NEWLINE, start))).trim();
}

/** Also returns where the entries start. */
function parseHeader(name: string, text: Uint8Array): [MatrixMarketHeader, number] {
  let start = 0;
  const nextLine = () => {
    if (start >= text.length) throw damaged(name, "it ends before the line that gives its size");
    const line = lineAt(text, start);
    start = text.indexOf(NEWLINE, start) + 1;
    return line;
  };
  let line = "";
  while (line === "") line = nextLine();
  const banner = /matrix\s+coordinate\s+(integer|unsigned-integer|real|double|pattern)\s+(general|symmetric)$/i.exec(
    line,
  );
  if (!banner) {
    throw unsupported(
      name,
      `starts with ${describe(line.slice(0, 80))}. Save it as "matrix coordinate integer general".`,
    );
  }
  while (line === "" || line.startsWith("%")) line = nextLine();
  const sizes = line.split(/\s+/).map(Number);
  const [nRows, nColumns, nEntries] = sizes;
  const [pattern, symmetric] = [/pattern/i.test(banner[1]), /symmetric/i.test(banner[2])];
  const isSize = (size: number) => Number.isSafeInteger(size) && size >= 0;
  if (sizes.length !== 3 || !sizes.every(isSize) || (symmetric && nRows !== nColumns)) {
    throw damaged(name, `it has ${describe(line.slice(0, 80))} in place of its numbers of rows, columns and entries`);
  }
  return [{ nRows, nColumns, nEntries, pattern, symmetric }, start];
}

/** Reads counts whose entries come in any order. `orient` checks the header, and says whether cells are the rows. */
export async function readMatrixMarket(
  scope: Scope,
  file: InputFile,
  orient: (header: MatrixMarketHeader) => Promise<boolean>,
): Promise<Matrix> {
  const content = streamContent(file, (fraction) => scope.control.progress(fraction * PARSING_SHARE));
  const pieces = linePieces(file.name, content, { pieceBytes: TEXT_BYTES });
  try {
    const first = (await pieces.next()).value as Uint8Array;
    const [header, start] = parseHeader(file.name, first);
    const { nRows, nColumns, nEntries, pattern, symmetric } = header;
    const miscounted = (problem: string, found: string) =>
      badFile(file.name, `${problem}: its header promises ${plural(nEntries, "value")}, but ${found}. ${GET_AGAIN}`);
    if (nEntries * SHORTEST_LINE > (await file.size()) * ((await isGzipped(file)) ? MAX_EXPANSION : 1)) {
      throw miscounted("is cut off", "a file of its size cannot hold them");
    }
    const cellsAreRows = await orient(header);
    const [nCells, nGenes] = cellsAreRows ? [nRows, nColumns] : [nColumns, nRows];
    const shape = { name: file.name, nCells, nGenes, isCounts: true };
    await requireMatrixRoom(shape, nEntries);
    const fragments: Fragment[] = [];
    let lines = 0;

    async function* entries() {
      yield first.subarray(start);
      yield* pieces;
    }
    await scope.temporary(() =>
      pipeline(scope, entries(), {
        createSlot: () => ({
          text: scope.reserve(Uint8Array, TEXT_BYTES),
          numbers: scope.f64(3),
          ...fragmentSlot(scope, shape, (TEXT_BYTES / SHORTEST_LINE) * (symmetric ? 2 : 1)),
        }),
        start(piece, slot) {
          slot.text.view().set(piece);
          return scope.submit("parseMatrixMarket", { ...slot, length: piece.length, pattern, symmetric, cellsAreRows });
        },
        finish(_, slot, fault) {
          const report = readReport(slot.report);
          if (fault === Fault.none) {
            lines += report.lines;
            if (lines > nEntries) throw miscounted("is inconsistent", "it has more");
            fragments.push(slot.take());
            return;
          }
          const line = describe(lineAt(slot.text.view(), report.position).slice(0, 80));
          if (fault === Fault.syntax) throw damaged(file.name, `the line ${line} is not a row, a column and a value`);
          const [noun, count] = fault === Fault.geneIndex ? ["gene", nGenes] : ["cell", nCells];
          throw badFile(
            file.name,
            `has the line ${line}, whose ${noun} index is out of range: indices run from 1 to ${formatCount(count)}. Export the matrix again.`,
          );
        },
      }),
    );
    if (lines < nEntries) throw miscounted("is cut off", `it has ${formatCount(lines)}`);
    const { storage } = await scope.control.part(PARSING_SHARE, 1, () => gatherFragments(scope, shape, fragments));
    return new Matrix(storage, { kind: "counts" });
  } finally {
    await pieces.return(undefined);
  }
}
