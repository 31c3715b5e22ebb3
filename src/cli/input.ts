// The argument that names what to read, and the flags that say how.

import { type Command, Option } from "commander";
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { joinPositions } from "../io/join/positions.ts";
import { type ReadOptions, read, readRules } from "../io/read.ts";
import type { TableDialect } from "../io/read-table.ts";
import { rebin } from "../spatial/rebin/rebin.ts";
import { numberFlag, textFlag } from "./flags.ts";
import type { Session } from "./session.ts";

/** Each of `read`'s options is a flag of the same name. */
export type ReadFlags = Omit<ReadOptions, keyof ControlOptions>;

export interface InputFlags extends ReadFlags, TableDialect {
  positions?: string;
}

const HEADING = "Input:";
const isReadFlag = (name: string) => Object.hasOwn(readRules, name);

export function addReadFlags(command: Command, argument = "<input>"): Command {
  const options = [
    textFlag("--genome <name>", "which to read, where Cell Ranger's output has several"),
    new Option("--raw", "of a folder, every droplet or spot, not only the filtered ones"),
    numberFlag(
      "--bin-size <microns>",
      "of Visium HD; a size that is not there is summed from smaller bins (default: 8)",
      readRules.binSize,
    ),
    new Option("--images <which>", "of Space Ranger (default: all)").choices(["all", "lowres", "none"]),
    textFlag("--transcript-to-gene <file>", "a table that gives kallisto's genes their symbols"),
    textFlag("--object <name>", "which to read, where an R workspace or list has several"),
    textFlag("--assay <name>", "of a Seurat or Bioconductor object (default: the raw counts)"),
    new Option("--rows <what>", "of a table of counts (default: as its names suggest)").choices(["genes", "cells"]),
    textFlag("--sheet <name>", "of an .xlsx workbook (default: the first with a table)"),
    new Option("--decimal <mark>", "the decimal mark of tables, where 1,234 is ambiguous").choices([".", ","]),
  ];
  for (const option of options) command.addOption(option.helpGroup(HEADING));
  return command.argument(
    argument,
    "a folder of 10x or kallisto output, or an .h5, .h5ad, .rds, .rda, CSV, TSV or .xlsx file",
  );
}

export function addInput(command: Command, argument?: string): Command {
  const positions = textFlag("--positions <file>", "a table of barcodes with x and y, or Space Ranger's");
  return addReadFlags(command, argument).addOption(positions.helpGroup(HEADING));
}

export function readOptions(flags: ReadFlags): ReadFlags {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => isReadFlag(name)));
}

export function inputFlags(flags: InputFlags): InputFlags {
  return { ...readOptions(flags), positions: flags.positions };
}

export function withoutInputFlags<Flags extends InputFlags>(flags: Flags): Omit<Flags, keyof InputFlags> {
  const others = Object.entries(flags).filter(([name]) => !isReadFlag(name) && name !== "positions");
  return Object.fromEntries(others) as Omit<Flags, keyof InputFlags>;
}

/** Every Visium slide has the same barcodes, so one sample's positions would fit the others without a sign. */
export function checkInputCount(inputs: readonly string[], { positions }: InputFlags): void {
  if (inputs.length === 1 || positions === undefined) return;
  throw new CytosolError(
    "BAD_OPTION",
    `--positions is for one input, but there are ${inputs.length}. Run each with its own.`,
  );
}

/** The sizes that Space Ranger always writes. The largest is the quickest to sum. */
const STANDARD_BIN_SIZES = [16, 8, 2];

/** `read`, which makes bins of a size that the folder lacks from smaller ones. */
async function readOrRebin(input: string, options: ReadFlags, control: ControlOptions): Promise<Dataset> {
  const { binSize = 0 } = options;
  const isAbsent = (error: unknown) => error instanceof CytosolError && error.code === "NOT_FOUND";
  try {
    return await read(input, { ...options, ...control });
  } catch (error) {
    if (!isAbsent(error)) throw error;
    for (const size of STANDARD_BIN_SIZES.filter((size) => size < binSize && binSize % size === 0)) {
      const bins = await read(input, { ...options, ...control, binSize: size }).catch((other) => {
        if (!isAbsent(other)) throw other;
      });
      if (bins) return rebin(bins, { ...control, binSize });
    }
    throw error;
  }
}

export async function readInput(input: string, flags: InputFlags, { control }: Session): Promise<Dataset> {
  const { positions, sheet, decimal } = flags;
  const data = await readOrRebin(input, readOptions(flags), control);
  return positions === undefined ? data : joinPositions(data, positions, { ...control, sheet, decimal });
}
