// Talks to SLURM through sbatch, squeue, scancel and scontrol. Not sacct, which many clusters lack.
import { CytosolError } from "../../data/errors.ts";
import { sleep } from "../../data/sleep.ts";
import type { Folder } from "../../platform/folder.ts";
import { type ProgramOptions, runProgram } from "../../platform/programs.ts";
import { slurmCanLogIn } from "./script.ts";

export const SCRIPT = "job.sbatch";

const DEFAULT_ARRAY_SIZE = 1001;
const TRIES = 6;
const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)/;
/** How SLURM's commands say that the controller is busy or restarting. */
const PASSING = /timed out|temporarily|unable to contact|connection|zero bytes|try again/i;

/** Clusters set these in users' shells, and sbatch would prefer them to the script's directives. */
const OVERRIDES: Record<string, string> = {
  SBATCH_ACCOUNT: "account=",
  SBATCH_PARTITION: "partition=",
  SBATCH_MEM_PER_NODE: "mem=",
  SBATCH_TIMELIMIT: "time=",
  SBATCH_JOB_NAME: "job-name=",
  SBATCH_OUTPUT: "output=",
  SBATCH_REQUEUE: "no-requeue",
};

/** Variables such as SQUEUE_ACCOUNT, which would keep jobs from being listed or cancelled. */
const isFilter = (name: string) => /^(SQUEUE|SCANCEL)_/.test(name);

export interface Queued {
  /** As "1234_5". */
  id: string;
  state: string;
  ended: boolean;
  /** Whether it was given a node. */
  ran: boolean;
}

async function ask(command: string[], options: ProgramOptions = { hides: isFilter }): Promise<string> {
  const { status, stdout, stderr } = await runProgram(command, options);
  if (status === "succeeded") return stdout;
  throw new CytosolError(
    "SCHEDULER",
    status === "missing"
      ? `${command[0]} was not found. Run this where SLURM jobs are submitted, or use another back end.`
      : `${command[0]} failed: ${stderr}`,
  );
}

async function patiently<Result>(work: (isRepeat: boolean) => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(attempt > 1);
    } catch (error) {
      if (attempt === TRIES || !PASSING.test((error as Error).message)) throw error;
      await sleep(250 * 2 ** attempt);
    }
  }
}

/** Ascending numbers as "0-3,7". */
function toRanges(numbers: readonly number[]): string {
  const ranges: number[][] = [];
  for (const number of numbers) {
    const last = ranges.at(-1);
    if (last?.at(-1) === number - 1) last[1] = number;
    else ranges.push([number]);
  }
  return ranges.map((range) => range.join("-")).join();
}

export async function nodeNames(): Promise<string[]> {
  return (await runProgram(["sinfo", "--noheader", "--Node", "--format=%n"])).stdout.split(/\s+/).filter(Boolean);
}

/**
 * The arrays that run one folder's script. Each has the comment "TAG:FIRST", where FIRST is the task that its index 0
 * stands for, so the queue itself tells a later process which job has which task.
 */
export class Arrays {
  /** How many milliseconds SLURM still lists a job that has ended. It is 0 until that is known. */
  retention = 0;
  readonly #folder: Folder;
  readonly #tag: string;
  readonly #maxConcurrent: number | undefined;
  /** The first task of each array submitted here, in case a cluster rewrites comments. */
  readonly #firsts = new Map<string, number>();
  /** The last answer of `lookPatiently`, which tells a task's earlier job from one just submitted. */
  #before = new Map<number, Queued>();
  #size: number | undefined;

  constructor(folder: Folder, tag: string, maxConcurrent: number | undefined) {
    this.#folder = folder;
    this.#tag = tag;
    this.#maxConcurrent = maxConcurrent;
  }

  /** Each task's latest job. SLURM forgets a job some minutes after its end. */
  async look(): Promise<Map<number, Queued>> {
    const listing = await ask([
      "squeue",
      "--me",
      "--all",
      "--noheader",
      "--array",
      "--states=all",
      "--sort=i",
      "--format=%F|%K|%T|%N|%k",
    ]);
    const jobs = new Map<number, Queued>();
    for (const line of listing.split("\n")) {
      const [array, indices, state, node, comment = ""] = line.split("|");
      const first =
        this.#firsts.get(array) ?? (comment.startsWith(`${this.#tag}:`) ? Number(comment.split(":")[1]) : undefined);
      if (first === undefined) continue;
      // Tasks that were cancelled before they started stay on one line.
      for (const [, from, to = from] of indices.replace(/%.*/, "").matchAll(/(\d+)(?:-(\d+))?/g)) {
        for (let index = Number(from); index <= Number(to); index++) {
          const job = { id: `${array}_${index}`, state, ended: ENDED.test(state), ran: /^\w/.test(node) };
          const other = jobs.get(first + index);
          if (!other || Number.parseInt(other.id, 10) < Number(array)) jobs.set(first + index, job);
        }
      }
    }
    return jobs;
  }

  async lookPatiently(): Promise<Map<number, Queued>> {
    this.#before = await patiently(() => this.look());
    return this.#before;
  }

  /**
   * Submits one array, with as many of the first of these ascending tasks as it may have, and gives their jobs.
   * `active` are this folder's jobs that have not ended.
   */
  async submit(tasks: readonly number[], active: readonly string[]): Promise<Map<number, string>> {
    this.#size ??= await this.#readLimits();
    const [first] = tasks;
    for (let size = this.#size; ; ) {
      const taken = tasks.filter((task) => task - first < size);
      try {
        const array = await this.#sbatch(taken, active);
        this.#firsts.set(array, first);
        return new Map(taken.map((task) => [task, `${array}_${task - first}`]));
      } catch (error) {
        if (taken.length === 1 || !isOverLimit(error)) throw error;
        size = Math.ceil(taken.length / 2);
      }
    }
  }

  async cancel(ids: readonly string[]): Promise<void> {
    const indices = new Map<string, number[]>();
    for (const [array, index] of ids.map((id) => id.split("_"))) {
      if (!indices.get(array)?.push(Number(index))) indices.set(array, [Number(index)]);
    }
    const jobs = [...indices].map(([array, own]) => `${array}_[${toRanges(own.sort((a, b) => a - b))}]`);
    if (jobs.length > 0) await patiently(() => ask(["scancel", "--quiet", ...jobs]));
  }

  /** Gives the most tasks that an array may have. */
  async #readLimits(): Promise<number> {
    const { stdout } = await runProgram(["scontrol", "show", "config"]);
    this.retention = 1000 * Number(/^MinJobAge\s*=\s*(\d+)/m.exec(stdout)?.[1] ?? 0);
    const limits = [/^MaxArraySize\s*=\s*(\d+)/m, /max_array_tasks=(\d+)/].map((pattern) =>
      Number(pattern.exec(stdout)?.[1]),
    );
    return Math.min(limits[0] || DEFAULT_ARRAY_SIZE, limits[1] || Infinity);
  }

  #sbatch(tasks: readonly number[], active: readonly string[]): Promise<string> {
    const [first] = tasks;
    const limit = this.#maxConcurrent;
    const flags = [
      `--array=${toRanges(tasks.map((task) => task - first))}${limit ? `%${limit}` : ""}`,
      `--comment=${this.#tag}:${first}`,
    ];
    if (!slurmCanLogIn(this.#folder.path)) flags.push("--output=/dev/null");
    // SLURM throttles each array by itself, so one that would pass the limit waits for the others.
    if (limit && active.length > 0 && active.length + tasks.length > limit)
      flags.push(`--dependency=afterany:${[...new Set(active.map((id) => id.split("_")[0]))].join(":")}`);
    const script = this.#folder.readText(SCRIPT) ?? "";
    const hides = (name: string) => Object.hasOwn(OVERRIDES, name) && script.includes(`#SBATCH --${OVERRIDES[name]}`);
    return patiently(async (isRepeat) => {
      // A request that timed out may have been carried out.
      const job = isRepeat ? (await this.look()).get(first) : undefined;
      if (job && job.id !== this.#before.get(first)?.id) return job.id.split("_")[0];
      const answer = await ask(["sbatch", "--parsable", ...flags, SCRIPT, String(first)], {
        cwd: this.#folder.path,
        hides,
      });
      const array = /^(\d+)(;.*)?$/m.exec(answer)?.[1];
      if (!array) throw new CytosolError("SCHEDULER", `sbatch gave no job number, but said: ${answer}`);
      return array;
    });
  }
}

/** Whether sbatch refused because the user has too many jobs in the queue. */
export function isOverLimit(error: unknown): boolean {
  return /MaxSubmit/i.test((error as Error).message);
}
