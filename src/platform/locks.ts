// Named locks and numbers for all the threads and processes of one user on one machine.
//
// A lock is a folder of tickets numbered 1, 2, 3 and so on, each holding the address of a socket. The lock is held
// while the highest ticket's socket listens, and the system closes a socket when its thread or process dies. Taking
// the lock is making the next ticket, which only one contender can do.
import type { Socket } from "node:net";
import { Folder } from "./folder.ts";
import { loadSha256 } from "./hash.ts";
import { builtin } from "./runtime.ts";
import { connect, listen, privateFolder } from "./sockets.ts";

const CROWDED_MILLISECONDS = 20;

export interface LockRequest {
  /** If false, a lock that is held gives `undefined`. So does an abort. */
  wait: boolean;
  signal?: AbortSignal;
}

async function folderOf(kind: string, name: string): Promise<Folder> {
  const hash = (await loadSha256())().update(name).digest("hex");
  return Folder.make(await privateFolder(), `${kind}-${hash}`);
}

function lastTicket(folder: Folder): number {
  return Math.max(0, ...folder.list().map(Number).filter(Number.isInteger));
}

/** Whether the holder at an address was alive. With `wait`, resolves when it may have gone. */
async function meetHolder(address: string, { wait, signal }: LockRequest): Promise<boolean> {
  let socket: Socket;
  try {
    socket = await connect(address);
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (["ENOENT", "ECONNREFUSED", "ECONNRESET"].includes(code)) return false;
    if (code !== "EAGAIN") throw error;
    return new Promise((resolve) => setTimeout(resolve, CROWDED_MILLISECONDS, true));
  }
  const leave = () => socket.destroy();
  const closed = new Promise((resolve) => socket.once("close", resolve).resume());
  signal?.addEventListener("abort", leave);
  if (!wait || signal?.aborted) leave();
  await closed;
  signal?.removeEventListener("abort", leave);
  return true;
}

async function claim(folder: Folder, ticket: number): Promise<(() => void) | undefined> {
  const fs = await builtin("fs");
  const waiters: Socket[] = [];
  const listener = await listen((socket) => waiters.push(socket.unref()));
  const release = () => {
    listener.close();
    for (const socket of waiters) socket.destroy();
  };
  const draft = `draft-${crypto.randomUUID()}`;
  try {
    folder.append(draft, [listener.address]);
    fs.linkSync(folder.file(draft), folder.file(String(ticket)));
  } catch (error) {
    release();
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return undefined;
    throw error;
  } finally {
    folder.remove(draft);
  }
  // A slow contender can make a ticket that has since been used and cleared away.
  if (lastTicket(folder) !== ticket) return void release();
  for (const name of folder.list()) if (Number(name) < ticket) folder.remove(name);
  return release;
}

/** Resolves to the function that releases the lock. */
export async function acquire(name: string, request: LockRequest): Promise<(() => void) | undefined> {
  const [fs, folder] = await Promise.all([builtin("fs"), folderOf("lock", name)]);
  while (!request.signal?.aborted) {
    const last = lastTicket(folder);
    let address: string | undefined;
    try {
      if (last > 0) address = fs.readFileSync(folder.file(String(last)), "utf8");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") continue;
      throw error;
    }
    if (address && (await meetHolder(address, request))) {
      if (request.wait) continue;
      break;
    }
    // A holder that was killed leaves its socket's file.
    if (address?.startsWith("/")) fs.rmSync(address, { force: true });
    const release = await claim(folder, last + 1);
    if (release) return release;
  }
  return undefined;
}

/** Changes a stored number, which starts at 0. The caller holds a lock on it. */
export async function updateNumber(name: string, change: (value: number) => number): Promise<number> {
  const folder = await folderOf("number", name);
  const value = change(Number(folder.readText("value") ?? 0));
  if (value === 0) folder.remove(".");
  else await folder.writeText("value", String(value));
  return value;
}
