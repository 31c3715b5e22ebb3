// Child processes that exchange bytes with their parent. The bytes have a socket of their own, so a child may print.
import type { Socket } from "node:net";
import { scriptCommand } from "./programs.ts";
import { builtin } from "./runtime.ts";
import { connect, listen } from "./sockets.ts";
import { startThread } from "./threads.ts";

const TAIL_CHARACTERS = 4000;
/** How long a dead child's last output may take to arrive. Its own children can hold its pipes open for ever. */
const LAST_WORDS_MILLISECONDS = 500;

export interface ChildEvents {
  onBytes(bytes: Uint8Array): void;
  /** Called once. `output` is the end of what the child wrote to stderr. */
  onDeath(reason: string, output: string): void;
}

export interface Child {
  write(pieces: readonly Uint8Array[]): void;
  /** Resolves once the process runs no more. */
  terminate(): Promise<void>;
}

type Write = (pieces: readonly Uint8Array[]) => Promise<void>;

/**
 * Pieces go one by one, since Node joins those that queue into one write, which may not pass 2 GiB. A lone piece goes
 * at once if it can, so that it leaves even a process that is about to be busy.
 */
function writerOf(socket: Socket): Write {
  const write = (piece: Uint8Array) => new Promise<void>((resolve) => socket.write(piece, () => resolve()));
  let last = Promise.resolve();
  let queued = 0;
  return (pieces) => {
    if (queued === 0 && pieces.length === 1) return write(pieces[0]);
    queued++;
    last = last.then(async () => {
      for (const piece of pieces) await write(piece);
      queued--;
    });
    return last;
  };
}

/** Runs a script that calls `connectToParent` with its last argument. */
export async function startChild(script: string, events: ChildEvents): Promise<Child> {
  const { spawn } = await builtin("child_process");
  const waiting: Uint8Array[] = [];
  let socket: Socket | undefined;
  let write: Write = async (pieces) => {
    for (const piece of pieces) waiting.push(piece);
  };
  let received: Promise<unknown> | undefined;
  const listener = await listen((connection) => {
    listener.close();
    socket = connection.on("data", events.onBytes);
    received = new Promise((resolve) => connection.once("close", resolve));
    write = writerOf(connection);
    void write(waiting.splice(0));
  });

  const [program, ...args] = scriptCommand(script);
  const child = spawn(program, [...args, "child", listener.address], { stdio: ["ignore", "inherit", "pipe"] });
  let output = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    output = (output + text).slice(-TAIL_CHARACTERS);
    process.stderr.write(text);
  });
  const printed = new Promise((resolve) => child.stderr.once("close", resolve));
  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(`it could not start: ${error.message}`));
    child.once("exit", (code, signal) =>
      resolve(signal ? `it was killed by ${signal}` : `it exited with code ${code}`),
    );
  }).then(async (reason) => {
    await new Promise((resolve) => {
      const timer = setTimeout(resolve, LAST_WORDS_MILLISECONDS);
      void Promise.all([received, printed]).then(() => resolve(clearTimeout(timer)));
    });
    if (socket) socket.destroy();
    else listener.close();
    child.stderr.destroy();
    events.onDeath(reason, output);
  });

  return {
    write: (pieces) => void write(pieces),
    terminate() {
      child.kill("SIGKILL");
      return ended;
    },
  };
}

/** The child's side. Returns a function that writes, and resolves when the bytes have left this process. */
export async function connectToParent(address: string, onBytes: (bytes: Uint8Array) => void) {
  // A busy child would not notice that its parent has been killed, so a thread of its own watches.
  const watch = `setInterval(()=>{try{process.kill(${process.ppid},0)}catch{process.kill(${process.pid},"SIGKILL")}},1000)`;
  await startThread(`${watch};const worker={serve:()=>()=>{}}`, { onMessage() {}, onDeath() {} });
  const socket = await connect(address);
  socket.on("data", onBytes).once("close", () => process.exit(1));
  return writerOf(socket);
}
