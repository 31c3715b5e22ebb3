import type { Command } from "commander";
import { integer } from "../../data/options.ts";
import { simulate } from "../../simulate/simulate.ts";
import { analysisOptions, analyzeSample } from "../analysis.ts";
import { type AnalysisFlags, addWholeRunFlags } from "../analysis-flags.ts";
import { addSharedFlags, examples, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { inSession } from "../session.ts";

interface DemoFlags extends SharedFlags, AnalysisFlags {
  output: string;
  cells: number;
}

function demo({ output, cells, threads, quiet, ...flags }: DemoFlags): Promise<void> {
  return inSession({ threads, quiet }, async (session) => {
    const options = await analysisOptions(flags, session);
    const load = () => simulate({ ...session.control, cells, seed: flags.seed });
    await analyzeSample({ input: "simulated tissue", load, folder: output }, options, session);
    session.say("This tissue is simulated. In cells.csv, compare each cell's cluster with its true cellType.");
  });
}

export function addDemo(program: Command): void {
  const command = program
    .command("demo")
    .summary("as run, on simulated tissue")
    .description("Simulates a tissue of eight cell types, and analyses it as run does.")
    .addOption(textFlag("-o, --output <folder>", "where the results go").makeOptionMandatory())
    .addOption(numberFlag("--cells <n>", "cells to simulate", integer({ min: 1 }).or(3000)))
    .addHelpText("after", examples("demo -o demo", "demo -o demo --cells 100000"));
  addWholeRunFlags(addSharedFlags(command)).action(demo);
}
