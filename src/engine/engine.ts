import { instantiate, instantiateSync } from "@assemblyscript/loader";
import { checkOptions, integer, optional } from "../data/options.ts";
import { addressSpaceLimit, availableCores } from "../platform/resources.ts";
import { decodeBase64, runtime } from "../platform/runtime.ts";
import { canShareMemory } from "../platform/threads.ts";
import { binary } from "./generated/binary.ts";
import type { Exports } from "./job.ts";
import { Pool } from "./pool.ts";
import { Workspace } from "./workspace.ts";

/** Per-thread scratch shares the 4 GiB workspace, and the kernels stop scaling well before this. */
const MAX_DEFAULT_THREADS = 32;

export interface Engine {
  readonly exports: Exports;
  readonly workspace: Workspace;
  readonly pool: Pool;
}

export interface Configuration {
  /**
   * Threads for the kernels. It never changes a result. `null` restores the default: the cores this process may use,
   * up to 32. A page without cross-origin isolation always has one.
   */
  threads?: number | null;
}

let engine: Promise<Engine> | undefined;
let defaultThreads: Promise<number> | undefined;
let chosenThreads: number | undefined;

async function start(): Promise<Engine> {
  const workspace = new Workspace(await addressSpaceLimit());
  const module = await WebAssembly.compile(decodeBase64(binary));
  const imports = { env: { memory: workspace.memory } };
  // The asynchronous loader looks at `Response`, for which Node loads its HTTP client and reserves another wasm memory.
  const { instance } = runtime === "browser" ? await instantiate(module, imports) : instantiateSync(module, imports);
  return { exports: instance.exports as Exports, workspace, pool: new Pool(module, workspace.memory) };
}

/** The one engine of this JavaScript thread, started on first use. */
export function getEngine(): Promise<Engine> {
  engine ??= start().catch((error) => {
    engine = undefined;
    throw error;
  });
  return engine;
}

/** Changes settings for every later call. */
export function configure(configuration: Configuration): void {
  const { threads } = checkOptions("configure", configuration, { threads: optional(integer({ min: 1, max: 256 })) });
  if (configuration.threads !== undefined) chosenThreads = threads;
}

/** Runs `work` on this many threads, and then puts the setting back. Calls that run meanwhile get as many. */
export async function withThreads(threads: number, work: () => Promise<void>): Promise<void> {
  const before = chosenThreads;
  chosenThreads = threads;
  try {
    await work();
  } finally {
    chosenThreads = before;
  }
}

export const areThreadsChosen = (): boolean => chosenThreads !== undefined;

/** The number of threads that the next call will use. */
export async function threadCount(): Promise<number> {
  if (!canShareMemory()) return 1;
  defaultThreads ??= availableCores().then((cores) => Math.min(cores, MAX_DEFAULT_THREADS));
  return chosenThreads ?? defaultThreads;
}
