// The flags of `qc`. None has a default of its own, so that only those that were typed override a config file.
import { type Command, InvalidArgumentError, Option } from "commander";
import { optional } from "../data/options.ts";
import { qcRules, type RunQcOptions } from "../workflows/qc/options.ts";
import { numberFlag, textFlag } from "./flags.ts";

export interface QcFlags extends Omit<RunQcOptions, "emptyDrops"> {
  emptyDrops?: keyof typeof EMPTY_DROPS;
}

const EMPTY_DROPS = { auto: "auto", yes: true, no: false } as const;

type NumberOption = {
  [Name in keyof typeof qcRules]: Required<RunQcOptions>[Name] extends number ? Name : never;
}[keyof typeof qcRules];

function numeric(name: NumberOption, placeholder: string, description: string): Option {
  const rule = qcRules[name];
  const usual = rule.fallback?.value === undefined ? "" : ` (default: ${rule.fallback.value})`;
  return numberFlag(
    `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()} <${placeholder}>`,
    description + usual,
    optional(rule),
  );
}

function patternFlag(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    try {
      return new RegExp(text, "i");
    } catch {
      throw new InvalidArgumentError("It must be a regular expression, such as ^MT-.");
    }
  });
}

function subsetFlag(): Option {
  return new Option(
    "--subset <column=a,b>",
    "keep only the cells with one of these values; != keeps the others",
  ).argParser((text) => {
    const [, column, not, values] = /^(.+?)(!?)=(.+)$/.exec(text) ?? [];
    if (!column) throw new InvalidArgumentError("It must look like tissue=lung,liver or tissue!=blood.");
    return { column: column.trim(), values: values.split(",").map((value) => value.trim()), negate: not !== "" };
  });
}

export function addQcFlags(command: Command): Command {
  const rule = (filter: string) =>
    new Option(`--${filter}-rule <which>`, "how many of these tests a cell must fail (default: any)").choices([
      "any",
      "all",
    ]);
  const groups = {
    "Barcodes:": [
      subsetFlag(),
      textFlag("--sample <column>", "of separate libraries, each judged alone (default: sample, if there is one)"),
      new Option("--no-sample", "judge all cells together"),
      new Option("--empty-drops <when>", "drop empty droplets (default: auto, for a raw matrix)").choices(
        Object.keys(EMPTY_DROPS),
      ),
      numeric("lower", "n", "barcodes with at most this total are empty"),
      numeric("maxPadj", "x", "the false discovery rate of cells"),
      numeric("iterations", "n", "simulated droplets"),
      numeric("retain", "n", "barcodes with a larger total are cells without a test (default: the knee)"),
      numeric("seed", "n", "the same seed gives the same results on any machine"),
    ],
    "The MAD filter:": [
      numeric("mads", "x", "how far from the median a cell may lie, or Infinity"),
      numeric("minMitoDiff", "points", "the least distance of the mitochondrial limit from the median"),
      rule("mad"),
      patternFlag("--mito <pattern>", "of mitochondrial genes' symbols (default: ^MT-)"),
      patternFlag("--ribo <pattern>", "of ribosomal genes' symbols, only reported (default: ^RP[SL])"),
    ],
    "The fixed filter, where given:": [
      numeric("minCounts", "n", "drop cells with fewer counts"),
      numeric("maxCounts", "n", "drop cells with more counts"),
      numeric("minGenes", "n", "drop cells with fewer detected genes"),
      numeric("maxGenes", "n", "drop cells with more detected genes"),
      numeric("maxMito", "percent", "drop cells with more mitochondrial counts"),
      rule("fixed"),
      new Option("--filter <which>", "the filter that drops cells (default: both)").choices(["mad", "fixed", "both"]),
    ],
    "Genes:": [
      numeric("minCells", "n", "drop genes expressed in fewer of the kept cells"),
      numeric("minCellShare", "x", "or in a smaller share of them"),
      numeric("expressedAt", "n", "the count from which a gene is expressed"),
    ],
  };
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command;
}

export function qcOptions({ emptyDrops, ...flags }: QcFlags): RunQcOptions {
  return emptyDrops === undefined ? flags : { ...flags, emptyDrops: EMPTY_DROPS[emptyDrops] };
}
