import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Dataset } from "../../data/dataset.ts";
import { plural } from "../../data/format.ts";
import { checkOptions, integer } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import type { Table } from "../../data/table.ts";
import { write } from "../../io/write.ts";
import { MOST_NEIGHBORS, WEIGHTINGS } from "../../spatial/banksy/options.ts";
import { ALGORITHMS } from "../../spatial/banksy/partition.ts";
import { type Domains, findDomains } from "../../workflows/domains/find-domains.ts";
import {
  DOMAIN_METHODS,
  domainRules,
  type FindDomainsOptions,
  impliedMethod,
} from "../../workflows/domains/options.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { writeFolder } from "../output-folder.ts";
import { writeReport } from "../output-report.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { reportTitle } from "../report-title.ts";
import { inSession, type Session } from "../session.ts";

interface DomainsFlags extends SharedFlags, InputFlags, Omit<FindDomainsOptions, "genes"> {
  output?: string;
  reportDir?: string;
  genes?: string;
}

function parseRange(text: string): number[] {
  const [from, to] = /^(\d{1,3})[-:](\d{1,3})$/.exec(text)?.slice(1).map(Number) ?? [];
  if (!(from >= 1 && to > from)) throw new InvalidArgumentError("It must be a range such as 3-10.");
  return Array.from({ length: to - from + 1 }, (_, at) => from + at);
}

function methodFlags(): Record<string, Option[]> {
  const rules = domainRules;
  return {
    "Both methods:": [
      textFlag("--sample <file-or-column>", 'each spot\'s section (default: the column "sample", if there is one)'),
      new Option("--no-sample", "treat all spots as one section"),
      textFlag("--genes <file>", "use only these ids or symbols, one a line"),
      numberFlag("--variable-genes <n>", "genes that enter the PCA", rules.variableGenes),
      numberFlag("--components <n>", "principal components (default: 15, or 20 for banksy)", rules.components),
      numberFlag("--starts <n>", "random starts, of which the best is kept", rules.starts),
      numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed),
    ],
    "bayesspace:": [
      numberFlag("--iterations <n>", "of the chain (default: 50000, or fewer on very many spots)", rules.iterations),
      numberFlag("--gamma <x>", "how strongly neighbours agree (default: 3 on Visium, else 2)", rules.gamma),
      new Option("--errors <name>", "their distribution (default: t)").choices(["t", "normal"]),
      new Option("--precision <name>", "one for all domains, or one each (default: equal)").choices([
        "equal",
        "variable",
      ]),
      new Option("--tune <from-to>", "print the q curve; without -k, take its elbow").argParser(parseRange),
      new Option("--enhance", "split spots into subspots, which become the table's rows"),
      numberFlag("--enhance-iterations <n>", "(default: 100000, or fewer on many spots)", rules.enhanceIterations),
    ],
    "banksy:": [
      numberFlag("--resolution <x>", "in place of -k; higher values give more domains", rules.resolution),
      numberFlag("--lambda <share>", "the neighbourhood's weight (default: 0.2 for spots, else 0.8)", rules.lambda),
      numberFlag(
        "--k-geom <n>",
        "spatial neighbours (default: 18 on Visium, 24 on HD, else 15)",
        integer({ min: 1, max: MOST_NEIGHBORS }),
      ),
      new Option("--gradient", "add the gradient across the neighbourhood to its mean"),
      new Option("--weighting <name>", "of neighbours by distance (default: median)").choices(WEIGHTINGS),
      new Option("--algorithm <name>", "for clustering (default: leiden)").choices(ALGORITHMS),
      new Option("--smooth", "give each spot the domain of most of its neighbours (the default)"),
      new Option("--no-smooth", "leave the clusters as they are"),
    ],
  };
}

function domainTable({ cells, spatial }: Dataset, sample: string | false | undefined): Table {
  const renamed = { probability: "domainProbability", status: "domainStatus", spot: "spot", subspot: "subspot" };
  const more = Object.entries({ ...renamed, ...(sample && { sample }) }).filter(([, name]) => cells.has(name));
  return cells
    .select("barcode", Key.domain)
    .with(more.map(([name, column]) => [name, cells.column(column)] as const))
    .with(spatial ? { x: spatial.pixel.dimension(0), y: spatial.pixel.dimension(1) } : {});
}

function writeResults(folder: string, { data, curve, subspots }: Domains, input: string, session: Session) {
  return writeFolder(folder, async (staging) => {
    await write(data, join(staging, "data.h5ad"), session.control);
    if (curve) await write(curve, join(staging, "curve.csv"), session.control);
    if (subspots) await write(subspots, join(staging, "subspots.h5ad"), session.control);
    const { domainsSection } = await import("../../report/sections/domains.ts");
    const about = { title: reportTitle(input), groupBy: Key.domain, sections: [domainsSection(subspots)] };
    await writeReport(staging, data, { ...about, warnings: [...session.warnings] }, session);
  });
}

function domains(input: string, allFlags: DomainsFlags): Promise<void> {
  const { output, reportDir, genes, threads, quiet, ...flags } = withoutInputFlags(allFlags);
  impliedMethod("domains", checkOptions("domains", flags, domainRules));
  return inSession({ threads, quiet }, async (session) => {
    const listed = genes === undefined ? undefined : await readGeneList(genes, session);
    let data = await readInput(input, allFlags, session);
    if (flags.sample) {
      const samples = await findLabels(data, flags.sample, session, { ...allFlags, flag: "--sample" });
      data = data.withCellColumns([[flags.sample, samples]]);
    }
    const result = await findDomains(data, { ...flags, ...session.control, genes: listed });
    for (const { k, logLikelihood, elbow } of result.curve ?? [])
      session.say(`k = ${k}: pseudo-log-likelihood ${logLikelihood.toFixed(1)}${elbow ? " (the elbow)" : ""}`);
    const found = result.data.cells.factor(Key.domain).withoutEmptyLevels().levels.length;
    session.say(`Found ${plural(found, "domain")} in ${plural(data.nCells, "spot")} by ${result.method}.`);
    await outputTable(domainTable(result.subspots ?? result.data, sampleColumn(data, flags.sample)), output, session);
    if (reportDir === undefined) return;
    await writeResults(reportDir, result, input, session);
    session.say(`The report is in ${reportDir}`);
  });
}

export function addDomains(program: Command): void {
  const command = program
    .command("domains")
    .summary("divide a tissue into spatial domains")
    .description(
      "Clusters spots by their expression and their neighbours', from counts and positions. Every spot keeps a row.",
    )
    .addOption(numberFlag("-k <n>", "the number of domains", domainRules.k))
    .addOption(
      new Option("--method <name>", "(default: bayesspace, or banksy above 50,000 spots)").choices(DOMAIN_METHODS),
    )
    .addOption(outputFlag())
    .addOption(
      textFlag("--report-dir <folder>", "also write report.html and data.h5ad, and any curve.csv and subspots.h5ad"),
    )
    .addHelpText(
      "after",
      examples(
        "domains outs -k 7 > domains.csv",
        "domains outs --tune 3-10 --report-dir domains -o domains.csv",
        "domains counts.h5ad --positions positions.csv -k 12 --method banksy",
      ),
    );
  for (const [heading, options] of Object.entries(methodFlags())) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  addSharedFlags(addInput(command)).action(domains);
}
