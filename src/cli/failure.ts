import { CommanderError } from "commander";
import { CytosolError } from "../data/errors.ts";
import { demultiplexRules } from "../droplets/hashing/settings.ts";
import { gseaRules } from "../enrichment/options.ts";
import { readGeoMxRules } from "../geomx/read.ts";
import { readRules } from "../io/read.ts";
import { writeRules } from "../io/write.ts";
import { profileRules } from "../spatial/rctd/reference.ts";
import { geoMxRules } from "../workflows/geomx/options.ts";
import { qcRules } from "../workflows/qc/options.ts";
import { analyzeRules } from "../workflows/settings.ts";

const Exit = { input: 1, usage: 2 } as const;

const toFlag = (option: string) => `${option.length > 1 ? "--" : "-"}${option.replace(/[A-Z]/g, "-$&").toLowerCase()}`;

/** Turns a workflow's "the option minGenes" into "--min-genes", and likewise "the binSize option" of `read`. */
export function inFlagTerms(message: string): string {
  return message
    .replace(/\b[Tt]he (\w+) option\b/g, (whole, name: string) =>
      Object.hasOwn(readRules, name) || Object.hasOwn(writeRules, name) ? toFlag(name) : whole,
    )
    .replace(/\b[Tt]he option (\w+)/g, (whole, name: string) =>
      Object.hasOwn(analyzeRules, name) ||
      Object.hasOwn(demultiplexRules, name) ||
      Object.hasOwn(geoMxRules, name) ||
      Object.hasOwn(readGeoMxRules, name) ||
      Object.hasOwn(gseaRules, name) ||
      Object.hasOwn(profileRules, name) ||
      Object.hasOwn(qcRules, name)
        ? toFlag(name)
        : whole,
    );
}

export function isCancellation(error: unknown): error is CytosolError {
  return error instanceof CytosolError && error.code === "ABORTED";
}

/** Prints an error, and returns the exit code for it. Only a bug gets a stack trace. */
export function reportFailure(error: unknown, subject?: string): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : Exit.usage;
  if (isCancellation(error)) {
    process.stderr.write("Cancelled.\n");
    // The session aborts with the exit code that its signal calls for.
    return Number(error.cause);
  }
  const expected = error instanceof CytosolError || (error instanceof Error && "syscall" in error);
  const message = expected
    ? inFlagTerms(error.message)
    : `This is a bug in cytosol: please report it.\n${error instanceof Error ? error.stack : error}`;
  process.stderr.write(`error: ${subject ? `${subject}: ` : ""}${message}\n`);
  return error instanceof CytosolError && error.code === "BAD_OPTION" ? Exit.usage : Exit.input;
}
