import { type Command, Option } from "commander";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, listSome, plural } from "../../data/format.ts";
import { integer } from "../../data/options.ts";
import type { Table } from "../../data/table.ts";
import type { Backend } from "../../parallel/backend.ts";
import { ensureNormalized, fallBackToRaw } from "../../preprocess/ensure-normalized.ts";
import type { SpatialGeneRow } from "../../spatial/genes/frame.ts";
import { findSpatialNeighbors } from "../../spatial/graph/spatial-neighbors.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { keepListed, readGeneList } from "../gene-list.ts";
import { addInput, type InputFlags, readInput } from "../input.ts";
import { ensureMetrics } from "../markers/test.ts";
import { outputFlag, outputTable } from "../output-table.ts";
import { inSession, type Session } from "../session.ts";
import { type MethodFlags, methodFlags } from "../spatial-genes/flags.ts";
import { METHODS, type SpatialMethod } from "../spatial-genes/methods.ts";
import { addTaskFlags, type TaskFlags, takeTaskFlags } from "../task-flags.ts";

interface SpatialGenesFlags extends SharedFlags, InputFlags, TaskFlags, MethodFlags {
  method: keyof typeof METHODS;
  output?: string;
  genes?: string;
  layer?: string;
  sample?: string;
  seed: number;
  plot?: string;
  top: number;
}

function methodsTaking(flag: Option): string[] {
  const name = flag.attributeName() as keyof MethodFlags;
  return Object.entries<SpatialMethod>(METHODS).flatMap(([method, { flags }]) => (flags.includes(name) ? method : []));
}

function checkFlags(flags: SpatialGenesFlags): void {
  for (const flag of methodFlags()) {
    const methods = methodsTaking(flag);
    const unset = flag.negate ? true : undefined;
    if (Reflect.get(flags, flag.attributeName()) !== unset && !methods.includes(flags.method))
      throw new CytosolError("BAD_OPTION", `${flag.long} needs --method ${methods.join(" or ")}.`);
  }
  if (flags.plot !== undefined && !/\.(png|svg)$/i.test(flags.plot))
    throw new CytosolError("BAD_OPTION", `--plot takes a file that ends in .png or .svg, not ${flags.plot}.`);
}

/** The listed genes' indices. The others stay in the data, where they count towards each spot's total. */
async function listedGenes(data: Dataset, path: string, session: Session): Promise<Int32Array> {
  const genes = await readGeneList(path, session);
  const ids = new Set(keepListed(data, genes, session).genes.strings("id"));
  return data.genes.where(({ id }) => ids.has(id));
}

async function prepare(input: string, flags: SpatialGenesFlags, session: Session): Promise<Dataset> {
  const { neighbors: k, radius, sample, covariates = [] } = flags;
  const data = await ensureMetrics(fallBackToRaw(await readInput(input, flags, session)), covariates, session.control);
  if (k === undefined && radius === undefined) return data;
  // The method warns of isolated spots.
  return findSpatialNeighbors(data, { k, radius, sample, symmetric: true, ...session.control, onWarning() {} });
}

/** How many tasks a run would submit: it is stopped as it opens its back end. */
async function countTasks(run: (backend: Backend) => Promise<unknown>): Promise<number> {
  let count = 0;
  const stop = new Error("A dry run submits nothing.");
  const open: Backend["open"] = ({ size }) => {
    count = size;
    return Promise.reject(stop);
  };
  await run({ name: "dry run", open }).catch((error) => (error === stop ? undefined : Promise.reject(error)));
  return Math.max(1, count);
}

function summarize(table: Table<SpatialGeneRow>): string {
  const skipped = new Map<string, number>();
  for (const status of table.strings("status"))
    if (status !== "ok") skipped.set(status, (skipped.get(status) ?? 0) + 1);
  const tested = table.filter(({ status }) => status === "ok");
  const called = tested.filter(({ padj }) => padj < 0.05).sort("statistic", { descending: true });
  const best = called.length > 0 ? ` (${listSome(called.sort("pval").strings("gene"), 5)})` : "";
  const others = Array.from(skipped, ([status, count]) => `${formatCount(count)} ${status}`).join(", ");
  return `Tested ${plural(tested.length, "gene")}, ${formatCount(called.length)} with padj under 0.05${best}.${others && ` Others: ${others}.`}`;
}

async function plotTop(data: Dataset, table: Table<SpatialGeneRow>, flags: SpatialGenesFlags, { control }: Session) {
  const { plotSpatialGenes } = await import("../../plot/figures/spatial-genes.ts");
  const { layer, top } = flags;
  const shown = layer === undefined ? await ensureNormalized(data, { ...control, onWarning() {} }) : data;
  return plotSpatialGenes(shown, table, { count: top, layer, ...control });
}

function spatialGenes(input: string, flags: SpatialGenesFlags): Promise<void> {
  const { tasks, printScript } = takeTaskFlags(flags);
  checkFlags(flags);
  const { layer, sample, seed, output, plot } = flags;
  const method: SpatialMethod = METHODS[flags.method];
  return inSession(flags, async (session) => {
    const data = await prepare(input, flags, session);
    const genes = flags.genes === undefined ? undefined : await listedGenes(data, flags.genes, session);
    const options = { genes, layer, sample, seed, ...session.control };
    if (printScript)
      return printScript(await countTasks((backend) => method.run(data, { ...options, backend }, flags)));
    const table = await method.run(data, { ...options, ...tasks }, flags);
    session.say(summarize(table));
    await outputTable(table, output, session);
    if (plot === undefined) return;
    await (await plotTop(data, table, flags, session)).save(plot);
    session.say(`Wrote ${plot}`);
  });
}

export function addSpatialGenes(program: Command): void {
  const methods = Object.entries(METHODS).map(([name, { summary }]) => `  ${name.padEnd(12)}${summary}`);
  const command = program
    .command("spatial-genes")
    .summary("find the genes that vary over the tissue")
    .description(
      "Tests each gene for a spatial pattern, and writes gene, statistic, pval, padj, status and the method's own " +
        "columns. A smaller pval is more spatial. A gene that could not be tested keeps its row, and its status says why.",
    )
    .addOption(new Option("--method <name>", "see below").choices(Object.keys(METHODS)).default("moran"))
    .addOption(outputFlag())
    .addOption(textFlag("--genes <file>", "test only these ids or symbols, one a line"))
    .addOption(textFlag("--layer <name>", "the values to test (default: counts, normalised as the method does)"))
    .addOption(textFlag("--sample <column>", "the cell column that names separate sections (default: sample)"))
    .addOption(numberFlag("--seed <n>", "the same seed gives the same results on any machine", integer().or(0)))
    .addOption(textFlag("--plot <file>", "also draw the top genes on the tissue, as .png or .svg"))
    .addOption(numberFlag("--top <n>", "genes in the plot", integer({ min: 1, max: 100 }).or(6)))
    .addHelpText("after", `\nMethods:\n${methods.join("\n")}`)
    .addHelpText(
      "after",
      examples(
        "spatial-genes outs -o genes.csv --plot genes.png",
        "spatial-genes counts.csv --positions spots.csv --method ising --genes panel.txt",
        "spatial-genes outs --method nnsvg --backend slurm --resume state -o genes.csv",
      ),
    );
  for (const flag of methodFlags()) {
    flag.description = `${methodsTaking(flag).join(", ")}: ${flag.description}`;
    command.addOption(flag.helpGroup("For some methods:"));
  }
  addTaskFlags(addSharedFlags(addInput(command))).action(spatialGenes);
}
