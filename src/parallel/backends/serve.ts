// A worker thread's or worker process's end of the conversation.
import { configure } from "../../engine/engine.ts";
import type { Report, Task } from "../backend.ts";
import type { Packet } from "../wire/format.ts";
import { createWorker } from "../worker.ts";

export type Request = { type: "setup"; threads: number; packets: readonly Packet[] } | ({ type: "task" } & Task);
export type Reply = Report | { type: "idle" };

/** A smaller buffer is cheaper to copy than to move. */
const MOVE_BYTES = 1 << 16;

let inWorker = false;

/** Whether this thread serves a parallel call, and so has only a share of the cores. */
export const isWorker = () => inWorker;

export function becomeWorker(threads: number): void {
  inWorker = true;
  configure({ threads });
}

/** The arguments of a `postMessage`. Parts are copied first, since posting a view would send its whole buffer. */
export function forPosting(message: Request | Reply): [unknown, ArrayBuffer[]] {
  if (!("packets" in message)) return [message, []];
  const packets = message.packets.map((packet) => packet.map((part) => part.slice()));
  const large = packets.flat().filter((part) => part.length >= MOVE_BYTES);
  return [{ ...message, packets }, large.map((part) => part.buffer)];
}

export function serveRequests(send: (reply: Reply) => void | Promise<void>): (request: Request) => Promise<void> {
  let run: ReturnType<typeof createWorker>;
  return async (request) => {
    if (request.type === "setup") {
      becomeWorker(request.threads);
      run = createWorker(request.packets[0]);
    } else {
      await run(request, { report: send, signal: new AbortController().signal });
      await send({ type: "idle" });
    }
  };
}
