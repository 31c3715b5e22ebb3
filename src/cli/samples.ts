// `run` as one task for each sample.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { Control } from "../data/control.ts";
import { formatCount, plural } from "../data/format.ts";
import { processes } from "../parallel/backends/processes.ts";
import { settleTasks, type TaskOptions } from "../parallel/methods.ts";
import { reportFailure } from "./failure.ts";
import { tidyingUp } from "./output-folder.ts";
import { sampleNames } from "./sample-names.ts";
import { type SampleSettings, sampleTask } from "./sample-task.ts";
import type { Session } from "./session.ts";

/**
 * The name, size and time of a file, or of a folder's files two levels down, where Cell Ranger's matrices lie.
 * Their place is left out, so that a project can be moved.
 */
function stampOf(path: string, output: string, depth = 2): unknown[] {
  try {
    const stats = statSync(path);
    if (!stats.isDirectory()) return [[basename(path), stats.size, Math.floor(stats.mtimeMs)]];
    const names = depth > 0 ? readdirSync(path).filter((name) => !name.startsWith(".")) : [];
    const below = names.sort().map((name) => join(path, name));
    const isOwn = (entry: string) => entry === output || existsSync(join(entry, "checkpoint.json"));
    return below.flatMap((entry) => (isOwn(entry) ? [] : stampOf(entry, output, depth - 1)));
  } catch {
    // Reading it will say what is wrong.
    return [];
  }
}

/** Callbacks cannot travel. */
function portable<Options extends object>(options: Options): Options {
  const entries = Object.entries(options).filter(([name, value]) => name !== "signal" && typeof value !== "function");
  return Object.fromEntries(entries) as Options;
}

interface Samples {
  inputs: string[];
  output: string;
  shared: SampleSettings;
  tasks: TaskOptions;
}

export async function runSamples({ inputs, output, shared, tasks }: Samples, session: Session): Promise<void> {
  const folders = inputs.length === 1 ? [output] : sampleNames(inputs).map((name) => join(output, name));
  const sideFiles = [shared.reading.positions, shared.reading.transcriptToGene].filter(
    (path) => typeof path === "string",
  );
  const items = inputs.map((input, index) => ({
    input,
    folder: folders[index],
    stamp: [input, ...sideFiles].flatMap((path) => stampOf(resolve(path), resolve(output))),
  }));
  const outcomes = await tidyingUp([output, ...folders], () =>
    settleTasks(sampleTask, items, {
      ...tasks,
      // In a process of its own, a sample that runs out of memory ends nothing else.
      backend: tasks.backend ?? processes(1),
      control: new Control("run", session.control),
      shared: { reading: portable(shared.reading), analysis: portable(shared.analysis) },
      label: (index) => inputs[index],
      isIntact: (index) => existsSync(join(folders[index], "run.json")),
      onOutcome(outcome, index) {
        session.endLine();
        if (outcome.status === "failed") process.exitCode = reportFailure(outcome.error, inputs[index]);
        if (outcome.status === "done") for (const line of outcome.value) session.say(`${inputs[index]}: ${line}`);
      },
    }),
  );
  const failed = outcomes.filter(({ status }) => status === "failed").length;
  if (failed > 0 && inputs.length > 1) {
    const advice = tasks.checkpoint ? " The same command runs only those again." : "";
    session.say(`${formatCount(failed)} of ${plural(inputs.length, "sample")} failed.${advice}`);
  }
}
