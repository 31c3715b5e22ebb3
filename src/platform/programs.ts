// This process, and the other programs that it runs.
import { builtin, runtime } from "./runtime.ts";

const INHERITED_FLAGS = /^--(max[-_]old[-_]space[-_]size=|disable-wasm-trap-handler$)/;

/**
 * The URL of an entry of the build that is running: this code lies one folder below dist/, or below dist/bundle/.
 * The sources have no entries that a worker could load, and use those of dist/.
 */
export function builtFile(path: string): string {
  // Bundlers would take `new URL(…, import.meta.url)` for a file to copy.
  const here = import.meta.url;
  return new URL(`${here.endsWith(".ts") ? "../../dist" : ".."}/${path}`, here).href;
}

/** The words that run a script in a new process of this runtime. */
export function scriptCommand(script: string): string[] {
  const flags =
    runtime === "deno"
      ? ["run", "--allow-all", "--no-lock"]
      : process.execArgv.filter((flag) => INHERITED_FLAGS.test(flag));
  return [process.execPath, ...flags, script];
}

export function workingDirectory(): string {
  return process.cwd();
}

/** The bytes that this process holds in memory, all threads together. A browser does not tell. */
export function residentBytes(): number | undefined {
  if (runtime === "browser") return undefined;
  return runtime === "node" ? process.memoryUsage.rss() : process.memoryUsage().rss;
}

export async function hostName(): Promise<string> {
  return (await builtin("os")).hostname();
}

export interface ProgramResult {
  status: "succeeded" | "failed" | "missing";
  stdout: string;
  stderr: string;
}

export interface ProgramOptions {
  cwd?: string;
  /** Picks the environment variables that the program must not see. */
  hides?(name: string): boolean;
}

/** Runs a program without a shell, and waits for it. */
export async function runProgram(
  [program, ...args]: readonly string[],
  { cwd, hides }: ProgramOptions = {},
): Promise<ProgramResult> {
  const { execFile } = await builtin("child_process");
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !hides?.(name)));
  return new Promise((resolve) => {
    execFile(program, args, { cwd, env, maxBuffer: 2 ** 28, timeout: 300_000 }, (error, stdout, stderr) => {
      const status = !error ? "succeeded" : error.code === "ENOENT" ? "missing" : "failed";
      resolve({ status, stdout, stderr: stderr.trim() || (error?.message ?? "") });
    });
  });
}
