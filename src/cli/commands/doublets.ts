import { type Command, Option } from "commander";
import { sumOf } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import { Table } from "../../data/table.ts";
import type { DoubletSummary } from "../../droplets/doublets/calls.ts";
import { DOUBLET_KEY } from "../../droplets/doublets/captures.ts";
import {
  type DoubletFinderOptions,
  doubletFinder,
  doubletFinderRules,
} from "../../droplets/doublets/doublet-finder.ts";
import { findDoublets } from "../../droplets/doublets/find-doublets.ts";
import { NORMALIZATIONS } from "../../droplets/doublets/normalizations.ts";
import {
  CLUSTERINGS,
  doubletRules,
  type FindDoubletsOptions,
  GRAPH_TYPES,
  SCORES,
} from "../../droplets/doublets/settings.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { keepListed, readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { inSession } from "../session.ts";

interface DoubletsFlags extends SharedFlags, InputFlags, FindDoubletsOptions, DoubletFinderOptions {
  method: keyof typeof METHODS;
  output?: string;
  labels?: string;
  genes?: string;
  pk?: number;
  pn?: number;
}

const METHODS = {
  scdblfinder: { find: findDoublets, rules: doubletRules },
  doubletfinder: { find: doubletFinder, rules: doubletFinderRules },
};

/** Without their defaults, so that what was given can be told from what was not. */
function methodFlags(): Record<string, Option[]> {
  const number = (...given: Parameters<typeof numberFlag>) => numberFlag(...given).default(undefined);
  const [own, other] = [doubletRules, doubletFinderRules];
  return {
    "Both methods:": [
      textFlag("--sample <file-or-column>", 'each cell\'s capture (default: the column "sample", if there is one)'),
      new Option("--no-sample", "treat all cells as one capture"),
      textFlag("--labels <file-or-column>", "clusters, between which doublets are expected"),
      number(
        "--rate <share>",
        "of cells expected to be doublets (default: about 0.008 for each 1,000 cells)",
        own.rate,
      ),
      number("--dims <n>", "principal components (default: 20, or 10 for doubletfinder)", own.dims),
      textFlag("--genes <file>", "use only these ids or symbols, one a line"),
      number("--seed <n>", "the same seed gives the same results on any machine (default: 0)", own.seed),
    ],
    "scdblfinder:": [
      new Option("--score <name>", "the last three are those of version 1.2 (default: classifier)").choices(SCORES),
      new Option("--clustering <name>", "without --labels (default: none, or louvain for 1.2)").choices(CLUSTERINGS),
      new Option("--graph-type <name>", "the graph that is clustered (default: snn)").choices(GRAPH_TYPES),
      number("--rate-per-1000 <share>", "the rate for each 1,000 cells; 0.004 suits HT and GEM-X", own.ratePer1000),
      number("--rate-sd <share>", "the rate's uncertainty; 1 ignores the rate", own.rateSd),
      number("--stringency <x>", "higher values call fewer doublets (default: 0.5)", own.stringency),
      number("--top-genes <n>", "best-expressed genes to use (default: 1352)", own.topGenes),
      number("--artificial-doublets <n>", "for each sample (default: 0.8 a cell)", own.artificialDoublets),
      new Option("--full-table", "write every feature, and the artificial doublets too"),
    ],
    "doubletfinder:": [
      number("--pk <share>", "the neighbourhood's size (default: found by a sweep)", other.pK),
      number("--pn <share>", "of artificial cells (default: 0.25)", other.pN),
      number("--expected-doublets <n>", "how many to call in each sample, in place of --rate", other.expectedDoublets),
      new Option("--normalization <name>", "before PCA (default: log)").choices(Object.keys(NORMALIZATIONS)),
    ],
  };
}

function refuseOtherMethodsFlags(method: DoubletsFlags["method"], flags: object): void {
  const stray = Object.keys(flags).find((name) => !Object.hasOwn(METHODS[method].rules, name));
  if (stray === undefined) return;
  const flag = Object.values(methodFlags())
    .flat()
    .find((option) => option.attributeName().toLowerCase() === stray.toLowerCase());
  throw new CytosolError("BAD_OPTION", `${flag?.long} does not apply to --method ${method}.`);
}

function callsTable({ cells }: Dataset, sample: unknown): Table {
  const columns = { score: "Score", class: "Class", status: "Status", origin: "Origin" };
  const found = Object.entries(columns).filter(([, suffix]) => cells.has(DOUBLET_KEY + suffix));
  return new Table([
    ["barcode", cells.column("barcode")],
    ...found.map(([name, suffix]) => [name, cells.column(DOUBLET_KEY + suffix)] as const),
    ...(typeof sample === "string" ? [["sample", cells.column(sample)] as const] : []),
  ]);
}

function doublets(input: string, allFlags: DoubletsFlags): Promise<void> {
  const { method, output, labels, genes, threads, quiet, pk, pn, ...others } = withoutInputFlags(allFlags);
  const flags = { ...others, ...(pk !== undefined && { pK: pk }), ...(pn !== undefined && { pN: pn }) };
  refuseOtherMethodsFlags(method, flags);
  return inSession({ threads, quiet }, async (session) => {
    const listed = genes === undefined ? undefined : await readGeneList(genes, session);
    let data = keepListed(await readInput(input, allFlags, session), listed, session);
    for (const [flag, name] of [
      ["--labels", labels],
      ["--sample", flags.sample],
    ] as const) {
      if (name) data = data.withCellColumns([[name, await findLabels(data, name, session, { ...allFlags, flag })]]);
    }
    data = await METHODS[method].find(data, { ...flags, ...session.control, groupBy: labels });
    const { samples, table } = data.metadata[DOUBLET_KEY] as DoubletSummary;
    const called = sumOf(samples.numbers("doublets"));
    session.say(`Called ${formatCount(called)} of ${plural(data.nCells, "cell")} doublets.`);
    await outputTable(table ?? callsTable(data, data.history.at(-1)?.options.sample), output, session);
  });
}

export function addDoublets(program: Command): void {
  const command = program
    .command("doublets")
    .summary("find the droplets that held two cells")
    .description(
      "Scores every cell by its likeness to artificial doublets, and calls it a singlet or a doublet. " +
        "It takes raw counts without empty droplets, and treats each sample on its own.",
    )
    .addOption(new Option("--method <name>", "the method").choices(Object.keys(METHODS)).default("scdblfinder"))
    .addOption(outputFlag())
    .addHelpText(
      "after",
      examples(
        "doublets filtered_feature_bc_matrix.h5 > doublets.csv",
        "doublets merged.h5ad --sample lane --method doubletfinder -o doublets.csv",
      ),
    );
  for (const [heading, options] of Object.entries(methodFlags())) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  addSharedFlags(addInput(command)).action(doublets);
}
