// What an R file may hold at most, and the errors of this folder. `readR` puts the file's name before them.
import { CytosolError } from "../../data/errors.ts";
import { formatCount } from "../../data/format.ts";
import { GET_AGAIN } from "../problems.ts";

export const Limit = {
  bytes: 2 ** 40,
  nesting: 10_000,
  /** Vectors, lists and functions. The elements of a vector do not count. */
  objects: 5_000_000,
  /** Of any vector but a matrix's entries. */
  length: 50_000_000,
  /** Cells or genes without names, which take no room in a file. */
  unnamed: 5_000_000,
  stringBytes: 2 ** 28,
} as const;

export function corrupt(detail: string): CytosolError {
  return new CytosolError("BAD_FILE", `The file is damaged or cut off: ${detail}. ${GET_AGAIN}`);
}

export function inconsistent(detail: string): CytosolError {
  return new CytosolError("BAD_FILE", `${detail}. Check the object in R with validObject(), and save it again.`);
}

export function notReadable(message: string): CytosolError {
  return new CytosolError("UNSUPPORTED_FORMAT", message);
}

export function checkLimit(size: number, limit: number, what: string): void {
  if (size <= limit) return;
  throw new CytosolError(
    "BAD_FILE",
    `The file has more than ${formatCount(limit)} ${what}, which is the limit. If it is not damaged, save the parts that you need on their own.`,
  );
}
