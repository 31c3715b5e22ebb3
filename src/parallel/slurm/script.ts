// Writes sbatch scripts. Whatever a user gives stays text: to sbatch in the directives, and to the shell below them.
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { either, integer, matching, optional, type Resolved, type Rules, text } from "../../data/options.ts";
import { Folder } from "../../platform/folder.ts";
import { pathRule } from "../options.ts";

const DEFAULT_TEMPLATE = "#!/bin/bash\n{{directives}}\n\n{{command}}\n";
const CONTROL = /\p{Cc}/gu;

/** What each task asks for. Where one is left out, the cluster's default holds. */
export interface SlurmResources {
  /** As for sbatch. Default: the cluster's. */
  partition?: string;
  /** Likewise. */
  account?: string;
  /** As "16G" or "500M", or megabytes. */
  memory?: string | number;
  /** As "2:00:00" or "1-12", or minutes. */
  time?: string | number;
  /** Cores a task, all of which cytosol's kernels use. Default 1. */
  cpus?: number;
  /** The most tasks that run at once. Default: as many as the cluster allows. */
  maxConcurrent?: number;
  /** The name in the queue. Default "cytosol". */
  jobName?: string;
  /** A script with `{{directives}}` and `{{command}}` in it, or its file: for other directives, or to load modules. */
  template?: string | URL;
}

export const resourceRules = {
  partition: optional(text()),
  account: optional(text()),
  memory: optional(either(matching('a size such as "16G" or "500M"', /^\d+([KMGT]B?)?$/i), integer({ min: 0 }))),
  time: optional(
    either(matching('a time such as "2:00:00" or "1-12"', /^(\d+-)?\d+(:\d+){0,2}$/), integer({ min: 1 })),
  ),
  cpus: integer({ min: 1 }).or(1),
  maxConcurrent: optional(integer({ min: 1 })),
  jobName: text().or("cytosol"),
  template: optional(pathRule),
} satisfies Rules<SlurmResources>;

export type Resources = Resolved<typeof resourceRules>;

/** One word for the shell. */
export function quote(word: string): string {
  if (word.includes("\0"))
    throw new CytosolError("BAD_OPTION", `${describe(word)} has a NUL, which no command can take.`);
  return /^[\w./:@+,-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A directive is one line, and sbatch reads it with quotes and backslashes but expands nothing. */
function directive(name: string, value: string | number): string {
  const line = String(value).replace(CONTROL, " ");
  return `#SBATCH --${name}=${/^[\w./:%,-]+$/.test(line) ? line : `"${line.replace(/["\\]/g, "\\$&")}"`}`;
}

async function readTemplate(template: string | URL = DEFAULT_TEMPLATE): Promise<string> {
  const isText = typeof template === "string" && /\n|\{\{/.test(template);
  const found = isText ? template : (await Folder.at(template)).readText("");
  if (found === undefined) throw new CytosolError("FILE_NOT_FOUND", `The template ${template} does not exist.`);
  const source = found.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  // sbatch stops reading directives at the first command, and both marks become several lines.
  if (
    !/^#!.*\n(\s*#.*\n)*\s*\{\{directives\}\}\s*\n(.*\n)*?[ \t]*\{\{command\}\}[ \t]*$/m.test(source) ||
    !source.startsWith("#!")
  ) {
    throw new CytosolError(
      "BAD_OPTION",
      "A SLURM template starts with a line such as #!/bin/bash, has {{directives}} before its first command, and {{command}} after that, each on a line of its own.",
    );
  }
  return source;
}

/** SLURM rewrites % and \ anywhere in a log's path, and a directive cannot hold a line break. */
export function slurmCanLogIn(folder: string): boolean {
  return !/[%\\\p{Cc}]/u.test(folder);
}

export interface ScriptParts {
  tasks: number;
  /** Shell lines. `$task` is the task's number, and `$folder` the job's folder. */
  commands: string[];
  /** Default: where the script is submitted from. */
  folder?: string;
  tag?: string;
}

export async function renderScript(
  resources: Resources,
  { tasks, commands, folder, tag }: ScriptParts,
): Promise<string> {
  const { maxConcurrent } = resources;
  const logsItself = folder !== undefined && !slurmCanLogIn(folder);
  const values = {
    "job-name": resources.jobName,
    array: `0-${tasks - 1}${maxConcurrent ? `%${maxConcurrent}` : ""}`,
    partition: resources.partition,
    account: resources.account,
    mem: resources.memory,
    time: resources.time,
    "cpus-per-task": resources.cpus,
    chdir: logsItself ? undefined : folder,
    output: logsItself ? "/dev/null" : "%A_%a.log",
    comment: tag && `${tag}:0`,
  };
  const directives = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : directive(name, value),
  );
  const parts: Record<string, string[]> = {
    directives: [...directives, "#SBATCH --no-requeue"],
    command: [
      // Tasks beyond MaxArraySize go in further arrays, each given its first task's number.
      `task=$((SLURM_ARRAY_TASK_ID + \${1:-0}))`,
      `folder=${folder === undefined ? '"$SLURM_SUBMIT_DIR"' : quote(folder)}`,
      `log="$folder/\${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log"`,
      '[ -e "$log" ] || exec >"$log" 2>&1',
      ...commands,
    ],
  };
  const template = await readTemplate(resources.template);
  return template.replace(/^[ \t]*\{\{(directives|command)\}\}/gm, (_, name) => parts[name].join("\n"));
}
