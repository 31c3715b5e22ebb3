import { plural } from "../../data/format.ts";
import { checkOptions, number, optional, type Rules } from "../../data/options.ts";
import { Folder } from "../../platform/folder.ts";
import { hostName, scriptCommand, workingDirectory } from "../../platform/programs.ts";
import type { Backend, Job, Session } from "../backend.ts";
import { processScript, refuseBrowser } from "../backends/processes.ts";
import { tryLock } from "../locks.ts";
import { pathRule } from "../options.ts";
import { hashPacket } from "../wire/fingerprint.ts";
import { Frames } from "../wire/frames.ts";
import { JobFolder } from "./job-folder.ts";
import { Arrays, nodeNames } from "./queue.ts";
import { quote, renderScript, resourceRules, type SlurmResources } from "./script.ts";
import { Watcher } from "./watcher.ts";

const DEFAULT_FOLDER = ".cytosol-slurm";
/** Each job costs the scheduler about a second, so by default many items share one. */
const DEFAULT_TASKS = 100;

export interface SlurmOptions extends SlurmResources {
  /** A folder that all nodes see, for items, results and logs. Default: in the checkpoint, or else .cytosol-slurm. */
  dir?: string | URL;
  /** Milliseconds to wait for an ended job's files, which a network file system can show late. Default 120,000. */
  fileWait?: number;
}

export interface SlurmBackend extends Backend {
  /** The sbatch script for that many tasks. Nothing is written or submitted. */
  script(tasks: number): Promise<string>;
}

const rules = {
  ...resourceRules,
  dir: optional(pathRule),
  fileWait: number({ min: 0 }).or(120_000),
} satisfies Rules<SlurmOptions>;

async function warnIfLocal(folder: Folder, warn: Job["warn"]): Promise<void> {
  const locality = folder.locality();
  const host = (await hostName()).split(".")[0];
  const hasOtherNodes = async () => (await nodeNames()).some((name) => name.split(".")[0] !== host);
  if (locality === "temporary" || (locality === "disk" && (await hasOtherNodes())))
    warn(
      `The job folder ${folder.path} is local to this machine, so other nodes may not see it. Choose one on a shared file system.`,
    );
}

/** The folder is named after the call, so that a rerun finds it. A like call that is still running keeps its own. */
async function claimFolder(root: Folder, { setup }: Job) {
  const name = (await hashPacket([...setup, new TextEncoder().encode(workingDirectory())])).slice(0, 16);
  for (let copy = 1; ; copy++) {
    const path = root.file(copy === 1 ? name : `${name}-${copy}`);
    const lock = await tryLock(`slurm:${path}`);
    if (lock) return { path, lock };
  }
}

/** Array jobs on a SLURM cluster, whose nodes must see this runtime, this package and `dir` at the same paths. */
export function slurm(options: SlurmOptions = {}): SlurmBackend {
  refuseBrowser("slurm");
  const { dir, fileWait, ...resources } = checkOptions("slurm", options, rules);

  async function script(tasks: number): Promise<string> {
    const worker = scriptCommand(await processScript())
      .map(quote)
      .join(" ");
    const commands = [`cd ${quote(workingDirectory())} || exit`, `${worker} job "$folder" "$task" || exit`];
    return renderScript(resources, { tasks, commands });
  }

  async function open(job: Job): Promise<Session> {
    const wanted = resources.maxConcurrent ?? DEFAULT_TASKS;
    const tasks = Math.max(wanted, DEFAULT_TASKS);
    const text = await script(Math.min(job.size, tasks));
    const root = await (dir || !job.checkpoint
      ? Folder.make(dir ?? DEFAULT_FOLDER)
      : Folder.make(job.checkpoint, "slurm"));
    await warnIfLocal(root, job.warn);
    const { path, lock } = await claimFolder(root, job);
    try {
      const files = new JobFolder(await Folder.make(path), await Frames.load());
      await files.prepare(text, { timeout: job.timeout, packets: [job.setup] });
      if (files.orphans.size > 0)
        job.warn(`Reattaching to the ${plural(files.orphans.size, "task")} that an interrupted run left in ${path}.`);
      const arrays = new Arrays(files.folder, files.tag, resources.maxConcurrent);
      const watcher = new Watcher({ files, arrays, fileWait, warn: job.warn });
      return {
        // A list is queued whole, so that its jobs go on without the submitter.
        capacity: job.size === Infinity ? wanted : Infinity,
        tasks,
        enforcesTimeout: true,
        run: (task, events) => watcher.run(task, events),
        async close() {
          try {
            await watcher.close();
            files.clear(watcher.sawFailure);
            files.folder.removeIfEmpty();
            if (!dir) root.removeIfEmpty();
          } finally {
            lock.release();
          }
        },
      };
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  return { name: "slurm", open, script };
}
