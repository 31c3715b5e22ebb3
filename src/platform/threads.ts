import { builtin, runtime } from "./runtime.ts";

export interface Thread {
  /** The buffers in `transfer` move to the thread instead of being copied. */
  post(message: unknown, transfer?: ArrayBuffer[]): void;
  /** Whether this thread keeps the process alive. It does not at first. */
  hold(held: boolean): void;
  /** Resolves once the thread runs no more. */
  terminate(): Promise<void>;
}

export interface ThreadEvents<Message> {
  onMessage(message: Message): void;
  /** The thread has stopped, for whatever reason. Called at most once. */
  onDeath(reason: string): void;
}

/** False on a page without cross-origin isolation, which cannot send shared memory to a worker. */
export function canShareMemory(): boolean {
  return runtime !== "browser" || (globalThis.crossOriginIsolated === true && typeof Worker === "function");
}

function startInBrowser<Message>(script: string, events: ThreadEvents<Message>): Thread {
  const source = `${script};const handle=worker.serve((reply,transfer)=>postMessage(reply,transfer));onmessage=(event)=>handle(event.data);`;
  const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  const worker = new Worker(url);
  let alive = true;
  const stop = (reason: string) => {
    worker.terminate();
    URL.revokeObjectURL(url);
    if (alive) events.onDeath(reason);
    alive = false;
  };
  worker.onmessage = (event) => events.onMessage(event.data);
  worker.onerror = (event) => {
    event.preventDefault();
    stop(event.message ?? "it could not start; the page's Content-Security-Policy must allow worker-src blob:");
  };
  return {
    post: (message, transfer = []) => worker.postMessage(message, transfer),
    hold() {},
    terminate: async () => stop("it was terminated"),
  };
}

// Deno gets Node's workers too, because its Web Workers keep the process alive.
async function startInNode<Message>(script: string, events: ThreadEvents<Message>): Promise<Thread> {
  const { Worker } = await builtin("worker_threads");
  const source = `${script};import("node:worker_threads").then(({parentPort:port})=>port.on("message",worker.serve((reply,transfer)=>port.postMessage(reply,transfer))));`;
  // By default each thread reserves 512 MB for code, and Node aborts if a limit on address space refuses that.
  const worker = new Worker(source, { eval: true, execArgv: [], resourceLimits: { codeRangeSizeMb: 64 } });
  let failure: string | undefined;
  worker.on("message", events.onMessage);
  worker.on("error", (error) => {
    failure = error.message;
  });
  worker.once("exit", (code) => events.onDeath(failure ?? `it exited with code ${code}`));
  worker.unref();
  return {
    post: (message, transfer = []) => worker.postMessage(message, transfer),
    hold: (held) => (held ? worker.ref() : worker.unref()),
    terminate: async () => void (await worker.terminate()),
  };
}

/**
 * Starts a thread from self-contained source text. The script defines `worker.serve`, which is given a function that
 * sends a reply and returns the function that handles each message.
 */
export async function startThread<Message>(script: string, events: ThreadEvents<Message>): Promise<Thread> {
  return runtime === "browser" ? startInBrowser(script, events) : startInNode(script, events);
}
