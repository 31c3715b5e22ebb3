// The wording of errors about files.
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";

export const GET_AGAIN = "Download or copy it again.";

/** `problem` follows the file's name, and ends with the fix. */
export function badFile(name: string, problem: string, cause?: unknown): CytosolError {
  return new CytosolError("BAD_FILE", `${name} ${problem}`, { cause });
}

export function damaged(name: string, detail: string, cause?: unknown): CytosolError {
  return badFile(name, `is damaged or cut off: ${detail}. ${GET_AGAIN}`, cause);
}

export function unsupported(name: string, problem: string): CytosolError {
  return new CytosolError("UNSUPPORTED_FORMAT", `${name} ${problem}`);
}

export function noSuchGenome(name: string, genome: string): CytosolError {
  return new CytosolError(
    "NOT_FOUND",
    `${name} does not mark any genome as ${describe(genome)}. Leave out the genome option.`,
  );
}

/** An error of the data model, with the file that caused it. */
export function inFile(name: string, error: CytosolError): CytosolError {
  return new CytosolError(error.code, `${name}: ${error.message}`, { cause: error });
}
