import { formatBytes } from "../data/format.ts";
import type { Folder } from "../platform/folder.ts";
import { LOG_LEVELS, type LogLevel } from "./context.ts";
import type { Settings } from "./options.ts";

const TAIL_LINES = 10;

export interface LogEntry {
  task: number;
  /** The item. */
  index: number;
  level: LogLevel;
  time: Date;
  /** Bytes that the worker's process held. Not known in a browser, nor once the worker is lost. */
  memory?: number;
  message: string;
}

function toLine({ time, level, memory, index, message }: LogEntry): string {
  const size = memory === undefined ? "-" : formatBytes(memory);
  return `${time.toISOString()} ${level.toUpperCase().padEnd(5)} ${size} item ${index}: ${message.replaceAll("\n", "\n  ")}`;
}

/** The end of a log, set off to follow an error's message. */
export function quoteTail(heading: string, log: string): string {
  const lines = log.split("\n").filter((line) => line.trim());
  return lines.length === 0
    ? ""
    : `\n${heading}\n${lines
        .slice(-TAIL_LINES)
        .map((line) => `  ${line.slice(0, 500)}`)
        .join("\n")}`;
}

/** One task's log. */
export class TaskLog {
  readonly #task: number;
  readonly #settings: Settings;
  readonly #folder: Folder | undefined;
  readonly #last: LogEntry[] = [];

  constructor(task: number, settings: Settings, folder: Folder | undefined) {
    this.#task = task;
    this.#settings = settings;
    this.#folder = folder;
  }

  add(level: LogLevel, message: string, { index, time, memory }: { index: number; time: number; memory?: number }) {
    const entry = { task: this.#task, index, level, time: new Date(time), memory, message };
    if (this.#last.push(entry) > TAIL_LINES) this.#last.shift();
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(this.#settings.logLevel)) return;
    this.#folder?.append(`task-${this.#task}.log`, [`${toLine(entry)}\n`]);
    this.#settings.onLog?.(entry);
  }

  tail(): string {
    return quoteTail(`The log of task ${this.#task} ends:`, this.#last.map(toLine).join("\n"));
  }
}
