// A table's rows as CSV. src/io/write/table-rows.ts allots the room.
import { F64s, I32s, U8s } from "../span";
import { Powers, writeNumber } from "./number-text";

const NEWLINE: u8 = 10;
const QUOTE: u8 = 34;

/**
 * Writes the rows, and returns their bytes. A column whose cursor is -1 is the next `nRows` of `numbers`. Any other has
 * its fields ready in `fields`, from its cursor on, each ended by a newline that is outside quotes.
 * @kernel
 */
export function formatTableRows(
  nRows: i32,
  nColumns: i32,
  cursors: I32s,
  fields: U8s,
  numbers: F64s,
  powers: U8s,
  delimiter: u32,
  text: U8s,
): i32 {
  let at = text.address();
  for (let row = 0; row < nRows; row++) {
    const start = at;
    for (let column = 0, next = row; column < nColumns; column++) {
      if (column > 0) store<u8>(at++, delimiter);
      let cursor = cursors[column];
      if (cursor < 0) {
        at = writeNumber(at, numbers[next], changetype<Powers>(powers));
        next += nRows;
        continue;
      }
      for (let isQuoted = false; isQuoted || fields[cursor] !== NEWLINE; cursor++) {
        isQuoted = isQuoted !== (fields[cursor] === QUOTE);
        store<u8>(at++, fields[cursor]);
      }
      cursors[column] = cursor + 1;
    }
    // Readers skip an empty line.
    if (at === start) for (; at < start + 2; at++) store<u8>(at, QUOTE);
    store<u8>(at++, NEWLINE);
  }
  return i32(at - text.address());
}
