// What runs on a node. A job folder holds job.sbatch and setup.bin, and for task N its items in N.task, a list of
// them in N.json, and its reports in N.reports.
import { CytosolError, type ErrorCode } from "../../data/errors.ts";
import { sleep } from "../../data/sleep.ts";
import { Folder } from "../../platform/folder.ts";
import { availableCores } from "../../platform/resources.ts";
import type { Report, Task } from "../backend.ts";
import { processes } from "../backends/processes.ts";
import { serial } from "../backends/serial.ts";
import { becomeWorker } from "../backends/serve.ts";
import { runWithin } from "../timeout.ts";
import { toError } from "../wire/errors.ts";
import type { Packet } from "../wire/format.ts";
import { Frames, type Message } from "../wire/frames.ts";

export const SETUP = "setup.bin";
/** How long a node waits to see the files that the submitter wrote. */
const INPUT_WAIT_MILLISECONDS = 180_000;

export interface SetupFile {
  timeout?: number;
  packets: readonly Packet[];
}

/** The last frame of a task's reports. */
export interface End {
  type: "end";
  failure?: { code: ErrorCode; message: string };
}

async function readInput<Input extends Message>(frames: Frames, folder: Folder, name: string): Promise<Input> {
  for (const start = Date.now(); Date.now() - start < INPUT_WAIT_MILLISECONDS; await sleep(1000)) {
    for await (const { message } of frames.read<Input>(folder, name)) return message;
    folder.list();
  }
  throw new CytosolError(
    "FILE_NOT_FOUND",
    `This node cannot see ${folder.file(name)}. Use a folder that all nodes share.`,
  );
}

export async function runJob(path: string, number: number, onExit: (listener: (code: number) => void) => void) {
  const [frames, folder] = await Promise.all([Frames.load(), Folder.at(path)]);
  const { timeout, packets } = await readInput<SetupFile>(frames, folder, SETUP);
  const task = await readInput<Task>(frames, folder, `${number}.task`);
  let ended = false;
  const report = (message: Report | End) => {
    if (!ended) frames.append(folder, `${number}.reports`, message);
    ended ||= message.type === "end";
  };
  // After any other exit the submitter goes by the job's state. After this one it would wait for late files.
  onExit(
    (code) =>
      code === 0 &&
      report({ type: "end", failure: { code: "WORKER_DIED", message: "It exited before its items were done." } }),
  );

  becomeWorker(Math.min(await availableCores(), 256));
  // Only another process can stop a busy item.
  const backend = timeout === undefined ? serial() : processes(1);
  const session = await backend.open({ setup: packets[0], size: 1, warn: console.warn });
  try {
    await runWithin(timeout, session, task, { report, signal: new AbortController().signal });
    report({ type: "end" });
  } catch (error) {
    const code = error instanceof CytosolError ? error.code : "WORKER_DIED";
    report({ type: "end", failure: { code, message: toError(error).message } });
  } finally {
    await session.close();
  }
}
