import { join } from "node:path";
import { type Command, Option } from "commander";
import { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import { read } from "../../io/read.ts";
import { write } from "../../io/write.ts";
import { qcMetrics } from "../../preprocess/qc-metrics.ts";
import { type DeconvolutionSummary, deconvolve } from "../../spatial/rctd/deconvolve.ts";
import { SPOTS_PER_TASK } from "../../spatial/rctd/fit.ts";
import {
  type DeconvolveOptions,
  deconvolveRules,
  DECONVOLUTION_KEY as KEY,
  MODES,
} from "../../spatial/rctd/options.ts";
import { cellTypeProfiles, profileRules } from "../../spatial/rctd/reference.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { writeFolder } from "../output-folder.ts";
import { writeReport } from "../output-report.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { reportTitle } from "../report-title.ts";
import { inSession, type Session } from "../session.ts";
import { addTaskFlags, type TaskFlags, takeTaskFlags } from "../task-flags.ts";

interface ReferenceFlags {
  reference: string;
  labels: string;
  referenceTotals?: string;
  referenceMinCounts?: number;
  minCells?: number;
  dropRare?: boolean;
}

type MethodFlags = Pick<DeconvolveOptions, "mode" | "minCounts" | "sigma" | "maxTypes" | "exact" | "seed">;

interface DeconvolveFlags extends SharedFlags, InputFlags, TaskFlags, ReferenceFlags, MethodFlags {
  output?: string;
  genes?: string;
  details?: boolean;
  reportDir?: string;
}

const LEADING = ["Status", "FirstType", "SecondType"];

function requireCounts(data: Dataset, path: string): Dataset {
  if (data.counts) return data;
  throw new CytosolError(
    "WRONG_LAYER",
    `${describe(path)} has no raw counts, and deconvolution cannot use normalised values. Give the file that holds the counts.`,
  );
}

async function readProfiles(flags: DeconvolveFlags, session: Session) {
  const { labels: groupBy, referenceTotals: totals, minCells, dropRare, seed, sheet, decimal } = flags;
  let cells = requireCounts(await read(flags.reference, session.control), flags.reference);
  cells = cells.withCellColumns([[groupBy, await findLabels(cells, groupBy, session, { sheet, decimal })]]);
  if (totals !== undefined) {
    const given = await findLabels(cells, totals, session, { sheet, decimal, flag: "--reference-totals" });
    cells = cells.withCellColumns([[totals, Float64Array.from(given, (total) => Number(total ?? Number.NaN))]]);
  }
  const options = { groupBy, totals, minCells, dropRare, seed, minCounts: flags.referenceMinCounts };
  return cellTypeProfiles(cells, { ...options, ...session.control });
}

function resultTable({ cells, cellMatrices }: Dataset, { mode, details }: DeconvolveFlags): Table {
  const own = (name: string) => [name[0].toLowerCase() + name.slice(1), cells.column(KEY + name)] as const;
  const added = cells.names.filter((name) => name.startsWith(KEY)).map((name) => name.slice(KEY.length));
  const others = [
    ...added.filter((name) => /^[A-Z]/.test(name) && !LEADING.includes(name)).map(own),
    ...((cellMatrices[`${KEY}Types`] as Table | undefined)?.columns ?? []),
  ];
  const before = [["barcode", cells.column("barcode")] as const, ...LEADING.map(own)];
  const after = details ? others : [];
  const taken = new Set([...before, ...after].map(([name]) => name));
  const weights = [...(cellMatrices[KEY + (mode === "multi" ? "ChosenWeights" : "Weights")] as Table).columns].map(
    ([type, column]) => [taken.has(type) ? `${type} (weight)` : type, column] as const,
  );
  return new Table([...before, ...weights, ...after]);
}

function describeResult(data: Dataset): string {
  const { sigma, genes, types } = data.metadata[KEY] as DeconvolutionSummary;
  const status = data.cells.factor(`${KEY}Status`).withoutEmptyLevels();
  const tally = Array.from(status.sizes(), (size, code) => `${formatCount(size)} ${status.levels[code]}`);
  const fitted = genes.where((gene) => gene.fitted).length;
  return `Fitted ${plural(types.length, "type")} on ${plural(fitted, "gene")} with sigma ${sigma}: ${tally.join(", ")}.`;
}

async function writeResults(folder: string, data: Dataset, input: string, session: Session): Promise<void> {
  await writeFolder(folder, async (staging) => {
    await write(data, join(staging, "data.h5ad"), session.control);
    const about = { title: reportTitle(input), groupBy: `${KEY}FirstType`, warnings: [...session.warnings] };
    await writeReport(staging, data, about, session);
  });
  session.say(`The report is in ${folder}`);
}

function run(input: string, flags: DeconvolveFlags): Promise<void> {
  const { tasks, printScript, rest } = takeTaskFlags(withoutInputFlags(flags));
  const { mode, minCounts, sigma, maxTypes, exact, seed, genes } = rest;
  return inSession(flags, async (session) => {
    const reference = await readProfiles(flags, session);
    let data = requireCounts(await readInput(input, flags, session), input);
    if (printScript) return printScript(Math.ceil(data.nCells / SPOTS_PER_TASK));
    if (genes !== undefined) {
      const control = new Control("deconvolve", session.control);
      data = restrictGenes(await qcMetrics(data, session.control), {
        genes: await readGeneList(genes, session),
        control,
      });
    }
    const options = { reference, mode, minCounts, sigma, maxTypes, exact, seed, totals: genes && "nCounts" };
    data = await deconvolve(data, { ...options, ...tasks, ...session.control });
    session.say(describeResult(data));
    await outputTable(resultTable(data, flags), flags.output, session);
    if (flags.reportDir !== undefined) await writeResults(flags.reportDir, data, input, session);
  });
}

export function addDeconvolve(program: Command): void {
  const [rules, cells] = [deconvolveRules, profileRules];
  const command = program
    .command("deconvolve")
    .summary("find the cell types in each spot, from labelled single cells")
    .description(
      "Fits the types of a single-cell reference to each spot by RCTD, after correcting for the difference between the " +
        "platforms. Both take raw counts, and genes are matched by id or symbol. Every spot gets a row.",
    )
    .addOption(
      textFlag("--reference <path>", "single cells, in any format that the input can have").makeOptionMandatory(),
    )
    .addOption(
      textFlag(
        "--labels <file-or-column>",
        "the reference's types: barcodes and then labels, or a column",
      ).makeOptionMandatory(),
    )
    .addOption(
      new Option("--mode <name>", "two types a spot at most, all, or --max-types").choices(MODES).default("doublet"),
    )
    .addOption(outputFlag())
    .addOption(textFlag("--report-dir <folder>", "also write report.html and data.h5ad"))
    .option("--details", "after the weights, write the scores and the chosen types' own weights")
    .addHelpText(
      "after",
      examples(
        "deconvolve binned_outputs --bin-size 16 --reference atlas.h5ad --labels cellType -o types.csv",
        "deconvolve visium --reference cells.h5 --labels types.csv --mode multi --resume state",
      ),
    );
  const groups = {
    "Reference:": [
      numberFlag("--min-cells <n>", "the fewest cells that a type may have", cells.minCells),
      new Option("--drop-rare", "leave out types with fewer, and go on"),
      numberFlag("--reference-min-counts <n>", "leave out cells with a lower total", cells.minCounts),
      textFlag("--reference-totals <file-or-column>", "each cell's total count, if the reference has only some genes"),
    ],
    "Fit:": [
      numberFlag("--min-counts <n>", "do not fit spots with a lower total", rules.minCounts),
      numberFlag("--max-types <n>", "in a spot, in multi mode", rules.maxTypes),
      numberFlag("--sigma <x>", "the noise of the rates (default: chosen from the data)", rules.sigma),
      textFlag("--genes <file>", "choose markers among these ids or symbols, one a line"),
      new Option("--exact", "sum over every gene at every step, also in sparse bins"),
      numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed),
    ],
  };
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  addTaskFlags(addSharedFlags(addInput(command))).action(run);
}
