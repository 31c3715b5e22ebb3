// An array script for any command, which needs nothing of cytosol to run. Its folder holds job.sbatch, array.json, the
// logs, and for task N the marks N.started and N.done.
import { CytosolError } from "../../data/errors.ts";
import { checkOptions, either, integer, listOf, Rule, type Rules } from "../../data/options.ts";
import { Folder } from "../../platform/folder.ts";
import { workingDirectory } from "../../platform/programs.ts";
import { pathRule } from "../options.ts";
import { laterRelease } from "../wire/decode.ts";
import { Arrays, SCRIPT } from "./queue.ts";
import { quote, renderScript, resourceRules, type SlurmResources } from "./script.ts";

const FORMAT = 1;
const MANIFEST = "array.json";

type Word = string | number;

export interface ArrayScriptOptions extends SlurmResources {
  /** For the script, its logs and its marks. All nodes must see it. */
  dir: string | URL;
  /** The program and its first arguments. No shell reads them. */
  command: readonly Word[];
  /** Each task's further argument or arguments. A number N stands for 0 to N - 1. */
  tasks: number | readonly (Word | readonly Word[])[];
}

/** How far one task of an array script has come. */
export type ArrayTaskState = "unsubmitted" | "pending" | "running" | "done" | "failed";

interface Manifest {
  format: number;
  tag: string;
  maxConcurrent?: number;
  command: string[];
  tasks: string[][];
}

const word = new Rule<Word>("a string or a number", (value) => typeof value === "string" || Number.isFinite(value));
const rules = {
  ...resourceRules,
  dir: pathRule,
  command: listOf(word),
  tasks: either(integer({ min: 1 }), listOf(either(word, listOf(word)))),
} satisfies Rules<ArrayScriptOptions>;

function readManifest(folder: Folder): Manifest | undefined {
  const text = folder.readText(MANIFEST);
  let manifest: Manifest | undefined;
  try {
    manifest = text === undefined ? undefined : JSON.parse(text);
  } catch (cause) {
    throw new CytosolError("BAD_FILE", `${folder.file(MANIFEST)} is damaged. Write the script to a new folder.`, {
      cause,
    });
  }
  if (manifest && manifest.format > FORMAT) throw laterRelease(folder.file(MANIFEST));
  return manifest;
}

/**
 * Writes a script that runs `command` once for each task, from the present working directory, and gives its path.
 * Writing it again with more memory or time keeps the record of what is done.
 */
export async function writeArrayScript(options: ArrayScriptOptions): Promise<string> {
  const { dir, command: words, tasks: given, ...resources } = checkOptions("writeArrayScript", options, rules);
  const command = words.map(String);
  const each = typeof given === "number" ? Array.from({ length: given }, (_, task) => task) : given;
  const tasks = each.map((task) => [task].flat().map(String));
  if (command.length === 0 || tasks.length === 0)
    throw new CytosolError("BAD_OPTION", "writeArrayScript needs a command and at least one task.");

  const folder = await Folder.make(dir);
  const earlier = readManifest(folder);
  if (earlier && JSON.stringify([earlier.command, earlier.tasks]) !== JSON.stringify([command, tasks]))
    throw new CytosolError(
      "CHECKPOINT_MISMATCH",
      `${folder.path} holds an array of another command or other tasks. Use a new folder.`,
    );
  const tag = earlier?.tag ?? `cytosol-${crypto.randomUUID()}`;
  const commands = [
    'case "$task" in',
    ...tasks.map((args, task) => `  ${task}) set -- ${args.map(quote).join(" ")} ;;`),
    '  *) echo "There is no task $task." >&2; exit 2 ;;',
    "esac",
    ': > "$folder/$task.started" || exit',
    `cd ${quote(workingDirectory())} || exit`,
    `command -- ${command.map(quote).join(" ")} "$@" || exit`,
    ': > "$folder/$task.done"',
  ];
  await folder.writeText(
    SCRIPT,
    await renderScript(resources, { tasks: tasks.length, commands, folder: folder.path, tag }),
  );
  const manifest: Manifest = { format: FORMAT, tag, maxConcurrent: resources.maxConcurrent, command, tasks };
  await folder.writeText(MANIFEST, `${JSON.stringify(manifest)}\n`);
  return folder.file(SCRIPT);
}

async function survey(step: string, dir: string | URL) {
  const folder = await Folder.at(checkOptions(step, { dir }, { dir: pathRule }).dir);
  const manifest = readManifest(folder);
  if (!manifest)
    throw new CytosolError(
      "FILE_NOT_FOUND",
      `${folder.path} holds no array. Give the dir that writeArrayScript was given.`,
    );
  const arrays = new Arrays(folder, manifest.tag, manifest.maxConcurrent);
  const jobs = await arrays.lookPatiently();
  const marks = new Set(folder.list());
  const states = manifest.tasks.map((_, task): ArrayTaskState => {
    const job = jobs.get(task);
    if (job && !job.ended) return job.state === "PENDING" ? "pending" : "running";
    if (marks.has(`${task}.done`) || job?.state === "COMPLETED") return "done";
    return job || marks.has(`${task}.started`) ? "failed" : "unsubmitted";
  });
  return { arrays, states, active: [...jobs.values()].flatMap((job) => (job.ended ? [] : job.id)) };
}

/** Each task's state, whether the script was submitted by `submitArray` or by hand. */
export async function arrayStatus(dir: string | URL): Promise<ArrayTaskState[]> {
  return (await survey("arrayStatus", dir)).states;
}

/** Submits the tasks that have failed or were never submitted, and gives their numbers. It does not wait for them. */
export async function submitArray(dir: string | URL): Promise<number[]> {
  const { arrays, states, active } = await survey("submitArray", dir);
  const wanted = states.flatMap((state, task) => (state === "failed" || state === "unsubmitted" ? task : []));
  for (let left = wanted; left.length > 0; ) {
    const ids = await arrays.submit(left, active);
    for (const id of ids.values()) active.push(id);
    left = left.slice(ids.size);
  }
  return wanted;
}
