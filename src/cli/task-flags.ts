// The flags of every command that works per gene or per sample.
import { type Command, InvalidArgumentError, Option } from "commander";
import { CytosolError } from "../data/errors.ts";
import { integer, optional, type Rule } from "../data/options.ts";
import { processes } from "../parallel/backends/processes.ts";
import { serial } from "../parallel/backends/serial.ts";
import { threads } from "../parallel/backends/threads.ts";
import type { TaskOptions } from "../parallel/options.ts";
import { type SlurmOptions, slurm } from "../parallel/slurm/backend.ts";
import { resourceRules } from "../parallel/slurm/script.ts";
import { numberFlag, textFlag } from "./flags.ts";

export interface TaskFlags extends Omit<SlurmOptions, "dir" | "fileWait"> {
  backend?: "serial" | "threads" | "processes" | "slurm";
  workers?: number;
  resume?: string;
  retries?: number;
  /** In seconds. */
  timeout?: number;
  jobDir?: string;
  dryRun?: boolean;
}

function ruleFlag(flags: string, description: string, rule: Rule<unknown>): Option {
  return new Option(flags, description).argParser((text) => {
    if (!rule.accepts(text)) throw new InvalidArgumentError(`It must be ${rule.expected}.`);
    return text;
  });
}

const count = optional(integer({ min: 1, max: 1024 }));

const generalFlags = () => [
  new Option("--backend <name>", "where the tasks run").choices(["serial", "threads", "processes", "slurm"]),
  numberFlag("--workers <n>", "threads or processes that run at once (default: one a core)", count),
  textFlag("--resume <folder>", "save finished tasks here, and skip those already saved"),
  numberFlag("--retries <n>", "how many more times a failed task is tried (default: 0)", optional(integer({ min: 0 }))),
  numberFlag("--timeout <seconds>", "stop a task that takes longer", optional(integer({ min: 1, max: 2_000_000 }))),
];

const slurmFlags = () => [
  textFlag("--partition <name>", "the partition"),
  textFlag("--account <name>", "the account to charge"),
  ruleFlag("--memory <size>", "for each task, such as 16G", resourceRules.memory),
  ruleFlag("--time <limit>", "for each task, such as 2:00:00", resourceRules.time),
  numberFlag("--cpus <n>", "cores for each task (default: 1)", count),
  numberFlag("--max-concurrent <n>", "the most tasks that run at once", resourceRules.maxConcurrent),
  textFlag("--job-name <name>", "what squeue shows (default: cytosol)"),
  textFlag("--job-dir <folder>", "a folder that all nodes see, for the jobs' files and logs"),
  textFlag("--template <file>", "an sbatch script with {{directives}} and {{command}} in it"),
  new Option("--dry-run", "print the sbatch script, and submit nothing"),
];

export function addTaskFlags(command: Command): Command {
  for (const option of generalFlags()) command.addOption(option.helpGroup("Tasks:"));
  for (const option of slurmFlags()) command.addOption(option.helpGroup("SLURM, as the back end:"));
  return command;
}

function checkTogether(flags: TaskFlags): void {
  const stray = slurmFlags().find((option) => Reflect.get(flags, option.attributeName()) !== undefined);
  if (stray && flags.backend !== "slurm") throw new CytosolError("BAD_OPTION", `${stray.long} needs --backend slurm.`);
  if (flags.workers !== undefined && (flags.backend === "serial" || flags.backend === "slurm"))
    throw new CytosolError("BAD_OPTION", "--workers is for threads and processes. On SLURM, use --max-concurrent.");
}

/**
 * Takes these flags out of a command's. `tasks` are the options for its method, and are all undefined if no flag was
 * given. With --dry-run there is `printScript`, to call in place of the work.
 */
export function takeTaskFlags<Flags extends TaskFlags>(flags: Flags) {
  checkTogether(flags);
  const { backend: name, workers, resume, retries, timeout, jobDir, dryRun, ...others } = flags;
  const { partition, account, memory, time, cpus, maxConcurrent, jobName, template, ...rest } = others;
  const cluster = slurm({ partition, account, memory, time, cpus, maxConcurrent, jobName, template, dir: jobDir });
  const backends = { serial: serial(), threads: threads(workers), processes: processes(workers), slurm: cluster };
  const tasks: TaskOptions = {
    backend: name ? backends[name] : workers ? backends.processes : undefined,
    checkpoint: resume,
    retries,
    timeout: timeout && timeout * 1000,
  };
  const printScript = async (tasks: number) => void process.stdout.write(await cluster.script(tasks));
  return { tasks, printScript: dryRun ? printScript : undefined, rest };
}
