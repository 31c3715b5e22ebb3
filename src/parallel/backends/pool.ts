// What threads() and processes() have in common: workers that last for one call, and are replaced when they die.
import { CytosolError } from "../../data/errors.ts";
import { checkOptions, integer, optional } from "../../data/options.ts";
import { threadCount } from "../../engine/engine.ts";
import { availableCores } from "../../platform/resources.ts";
import { canShareMemory } from "../../platform/threads.ts";
import type { Backend, Job, Session, Task, TaskEvents } from "../backend.ts";
import { quoteTail } from "../log.ts";
import { isWorker, type Reply, type Request } from "./serve.ts";

export interface Link {
  send(request: Request): void;
  /** Resolves once the worker runs no more. */
  terminate(): Promise<void>;
}

export interface LinkEvents {
  onReply(reply: Reply): void;
  onDeath(reason: string, output?: string): void;
}

type Start = (events: LinkEvents) => Promise<Link>;

interface Worker {
  link: Link;
  /** The task's, while it has one. */
  events?: LinkEvents;
}

function deathError(task: Task, reason: string, output = ""): CytosolError {
  const isOutOfMemory = /out of memory|memory limit/i.test(reason + output);
  const hint = isOutOfMemory
    ? " It ran out of memory: use smaller items, or raise Node's --max-old-space-size."
    : reason.includes("SIGKILL")
      ? " The system does that when memory runs out: try fewer workers."
      : "";
  return new CytosolError(
    isOutOfMemory ? "OUT_OF_MEMORY" : "WORKER_DIED",
    `The worker of task ${task.number} stopped (${reason}).${hint}${quoteTail("Its output ends:", output)}`,
  );
}

/** Keeps calls that share a back end at one time to its number of workers, taken together. */
class Turns {
  #taken = 0;
  readonly #waiting = new Set<() => void>();

  /** Resolves to false if the signal aborts first. */
  take(limit: number, signal: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const grant = () => resolve(true);
      if (this.#taken < limit) {
        this.#taken++;
        return grant();
      }
      this.#waiting.add(grant);
      signal.addEventListener("abort", () => this.#waiting.delete(grant) && resolve(false));
    });
  }

  give(): void {
    const [grant] = this.#waiting;
    if (this.#waiting.delete(grant)) grant();
    else this.#taken--;
  }
}

class Pool {
  readonly #start: Start;
  readonly #setup: Request;
  readonly #idle = new Set<Worker>();

  constructor(start: Start, setup: Request) {
    this.#start = start;
    this.#setup = setup;
  }

  async run(task: Task, { report, signal }: TaskEvents): Promise<void> {
    const [idle] = this.#idle;
    const worker = this.#idle.delete(idle) ? idle : await this.#add();
    const isIdle = await new Promise<boolean>((resolve, reject) => {
      if (signal.aborted) return resolve(false);
      signal.addEventListener("abort", () => resolve(false));
      worker.events = {
        onReply: (reply) => (reply.type === "idle" ? resolve(true) : report(reply)),
        onDeath: (reason, output) => reject(deathError(task, reason, output)),
      };
      worker.link.send({ type: "task", ...task });
    });
    worker.events = undefined;
    if (isIdle) this.#idle.add(worker);
    else await worker.link.terminate();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#idle].map(({ link }) => link.terminate()));
  }

  async #add(): Promise<Worker> {
    const worker: Worker = {
      link: await this.#start({
        onReply: (reply) => worker.events?.onReply(reply),
        onDeath: (reason, output) => {
          this.#idle.delete(worker);
          worker.events?.onDeath(reason, output);
        },
      }),
    };
    worker.link.send(this.#setup);
    return worker;
  }
}

export function poolBackend(name: string, count: number | undefined, start: Start): Backend {
  const { workers } = checkOptions(name, { workers: count }, { workers: optional(integer({ min: 1, max: 1024 })) });
  const turns = new Turns();

  async function open({ setup, size }: Job): Promise<Session> {
    // Workers need no shared memory, so a page that gives the kernels one thread still has all its cores for them.
    const cores = await (canShareMemory() || isWorker() ? threadCount() : availableCores());
    const limit = isWorker() ? Math.min(workers ?? cores, cores) : (workers ?? cores);
    const capacity = Math.min(limit, size);
    const pool = new Pool(start, {
      type: "setup",
      threads: Math.max(1, Math.floor(cores / capacity)),
      packets: [setup],
    });
    return {
      capacity,
      async run(task, events) {
        if (await turns.take(limit, events.signal)) await pool.run(task, events).finally(() => turns.give());
      },
      close: () => pool.close(),
    };
  }

  return { name, open };
}
