import { builtFile } from "../../platform/programs.ts";
import { isAllowed, runtime } from "../../platform/runtime.ts";
import { startThread } from "../../platform/threads.ts";
import type { Backend } from "../backend.ts";
import { type Link, type LinkEvents, poolBackend } from "./pool.ts";
import { processes } from "./processes.ts";
import { serial } from "./serial.ts";
import { forPosting, isWorker } from "./serve.ts";

/**
 * A worker loads the package's own files, so that it shares one copy of each class with a user's module. A bundler
 * leaves no such files, and there the worker gets all of cytosol as text.
 */
async function workerScript(): Promise<string> {
  const whole = runtime === "browser" && (await import("./browser-script.ts")).browserScript;
  if (whole) return whole;
  const loading = `import(${JSON.stringify(builtFile("parallel-thread.js"))})`;
  // A page hears of a worker's exception, but not of its rejected promise.
  const failing = "ready.catch((error)=>setTimeout(()=>{throw error}))";
  return `const worker={serve(post){const ready=${loading}.then(({serve})=>serve(post));${failing};return(request)=>ready.then((handle)=>handle(request))}}`;
}

async function start({ onReply, onDeath }: LinkEvents): Promise<Link> {
  const thread = await startThread(await workerScript(), { onMessage: onReply, onDeath });
  thread.hold(true);
  return { send: (request) => thread.post(...forPosting(request)), terminate: thread.terminate };
}

/** Deno stops a thread only when that thread yields, so a busy loop would spin on for ever. */
function withProcessesForTimeouts(backend: Backend, stoppable: Backend): Backend {
  return {
    name: backend.name,
    open(job) {
      if (job.timeout === undefined) return backend.open(job);
      if ((["run", "write", "env", "sys", "net"] as const).every((name) => isAllowed({ name })))
        return stoppable.open(job);
      job.warn("Deno cannot end a busy thread, so an item that times out may run on. With --allow-all it is ended.");
      return backend.open(job);
    },
  };
}

/** Worker threads, in Node, Deno and browsers. Default: one for each core that cytosol may use. */
export function threads(workers?: number): Backend {
  const backend = poolBackend("threads", workers, start);
  if (runtime === "deno") return withProcessesForTimeouts(backend, processes(workers));
  return runtime === "browser" && isWorker() ? serial() : backend;
}
