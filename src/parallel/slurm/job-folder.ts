// The submitter's side of a job folder, whose files are described in job.ts.
import { openFile } from "../../platform/files.ts";
import type { Folder } from "../../platform/folder.ts";
import type { Report, Task } from "../backend.ts";
import { hashPacket } from "../wire/fingerprint.ts";
import type { Frames } from "../wire/frames.ts";
import { type End, SETUP, type SetupFile } from "./job.ts";
import { SCRIPT } from "./queue.ts";

const TAG = "tag";
const TAIL_BYTES = 4000;

function keysOf({ indices, packets }: Task): Promise<string[]> {
  return Promise.all(indices.map(async (index, at) => `${index}:${(await hashPacket(packets[at])).slice(0, 32)}`));
}

export class JobFolder {
  readonly folder: Folder;
  /** Names this folder's jobs in the queue. It is new after each call that ends, and survives one that is killed. */
  readonly tag: string;
  /** The items of each task that a killed submitter left, until a task of this call takes it over. */
  readonly orphans = new Map<number, Set<string>>();
  readonly #frames: Frames;
  #next = 0;

  constructor(folder: Folder, frames: Frames) {
    this.folder = folder;
    this.#frames = frames;
    const tag = folder.readText(TAG);
    this.tag = tag ?? `cytosol-${crypto.randomUUID()}`;
    if (!tag) this.clear(true);
    const numbers = folder.list().map((name) => Number(/^(\d+)\.(task|json)$/.exec(name)?.[1]));
    for (const number of numbers.filter(Number.isInteger).sort((a, b) => a - b)) {
      this.#next = number + 1;
      const keys = folder.readText(`${number}.json`);
      if (keys) this.orphans.set(number, new Set(JSON.parse(keys)));
    }
  }

  async prepare(script: string, setup: SetupFile): Promise<void> {
    await this.folder.writeText(SCRIPT, script);
    if (this.folder.has(TAG)) return;
    this.#frames.append(this.folder, SETUP, setup);
    await this.folder.writeText(TAG, this.tag);
  }

  /** The number of an orphan that has all of the task's items. */
  async adopt(task: Task): Promise<number | undefined> {
    if (this.orphans.size === 0) return undefined;
    const keys = await keysOf(task);
    const number = [...this.orphans].find(([, items]) => keys.every((key) => items.has(key)))?.[0];
    this.orphans.delete(number ?? -1);
    return number;
  }

  async add(task: Task): Promise<number> {
    const number = this.#next++;
    this.#frames.append(this.folder, `${number}.task`, task);
    await this.folder.writeText(`${number}.json`, JSON.stringify(await keysOf(task)));
    return number;
  }

  reports(number: number, position: number) {
    return this.#frames.read<Report | End>(this.folder, `${number}.reports`, position);
  }

  async logTail(id: string): Promise<string | undefined> {
    if (!this.folder.has(`${id}.log`)) return undefined;
    const file = await openFile(this.folder.file(`${id}.log`));
    try {
      const bytes = new Uint8Array(Math.min(file.size, TAIL_BYTES));
      file.readInto(bytes, file.size - bytes.length);
      return new TextDecoder().decode(bytes);
    } finally {
      file.close();
    }
  }

  /** The tag goes first, so that a folder that is half cleared is never taken up again. */
  clear(keepLogs: boolean): void {
    this.folder.remove(TAG);
    for (const name of this.folder.list()) {
      if (!(keepLogs && (name.endsWith(".log") || name === SCRIPT))) this.folder.remove(name);
    }
  }
}
