import { CytosolError } from "../../data/errors.ts";
import { connectToParent, startChild } from "../../platform/children.ts";
import { toPath } from "../../platform/files.ts";
import { builtFile } from "../../platform/programs.ts";
import { runtime } from "../../platform/runtime.ts";
import type { Backend } from "../backend.ts";
import { Frames } from "../wire/frames.ts";
import { type Link, type LinkEvents, poolBackend } from "./pool.ts";
import { type Request, serveRequests } from "./serve.ts";

/** The script of a worker process, here or on a cluster. */
export const processScript = () => toPath(new URL(builtFile("parallel-process.js")));

export function refuseBrowser(name: string): void {
  if (runtime === "browser") throw new CytosolError("BAD_OPTION", `A browser cannot use ${name}(). Use threads().`);
}

async function start({ onReply, onDeath }: LinkEvents): Promise<Link> {
  const frames = await Frames.load();
  const child = await startChild(await processScript(), { onBytes: frames.receiver(onReply), onDeath });
  return { send: (request) => child.write(frames.toBytes(request)), terminate: child.terminate };
}

/** Child processes of Node or Deno: unlike a thread, one that crashes or is killed cannot take the caller with it. */
export function processes(workers?: number): Backend {
  refuseBrowser("processes");
  return poolBackend("processes", workers, start);
}

/** The child's side. */
export async function serveParent(address: string): Promise<void> {
  const frames = await Frames.load();
  const handle = serveRequests((reply): Promise<void> => write(frames.toBytes(reply)));
  const write = await connectToParent(address, frames.receiver<Request>(handle));
}
