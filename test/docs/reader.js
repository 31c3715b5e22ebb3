// A reader's computer: a folder for each page, with cytosol installed above it, and no network.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, vi } from "vitest";
import { execute, MAIN, workingFolder } from "../support/commands.js";
import { INPUTS, writeCache } from "./inputs.js";
import { ROOT } from "./manual.js";

/** npx itself would ask the registry for a command that it does not find. */
const SHELL_PRELUDE = `npx() { "$@"; }; cytosol() { "${process.execPath}" "${MAIN}" "$@"; }`;

async function runLine(code, cwd) {
  const { code: status, stderr } = await execute("sh", ["-c", `${SHELL_PRELUDE}\n${code}`], { cwd });
  if (status !== 0) throw new Error(`${code}\nended with ${status}:\n${stderr}`);
}

/** In this process, so that all pages share one start of the engine and of the plotting libraries. */
async function runProgram(code, file) {
  writeFileSync(file, code);
  process.chdir(join(file, ".."));
  const printing = ["log", "warn"].map((name) => vi.spyOn(console, name).mockImplementation(() => {}));
  try {
    await import(pathToFileURL(file));
  } finally {
    for (const spy of printing) spy.mockRestore();
    process.chdir(ROOT);
  }
}

/** Gives `follow(page, steps)`, which takes the steps in a new folder with the inputs that they name, and returns it. */
export function useReader() {
  const { path } = workingFolder();
  const written = new Set();

  beforeAll(async () => {
    mkdirSync(path("node_modules"));
    symlinkSync(ROOT, path("node_modules/cytosol"), "junction");
    vi.stubEnv("CYTOSOL_CACHE", path("cache"));
    vi.stubEnv("CYTOSOL_OFFLINE", "1");
    await writeCache(path("cache"));
  });
  afterAll(() => vi.unstubAllEnvs());

  async function provide(name, folder) {
    const own = path("inputs", encodeURIComponent(name));
    if (!written.has(name)) {
      mkdirSync(join(own, name.includes("*") ? "" : join(name, "..")), { recursive: true });
      await INPUTS[name](join(own, name));
      written.add(name);
    }
    cpSync(own, folder, { recursive: true });
  }

  return async function follow(page, steps) {
    const folder = path(page.replaceAll("/", "-"));
    mkdirSync(folder);
    const words = new Set(steps.flatMap(({ code }) => code.match(/[\w.*/-]+/g)));
    for (const name of Object.keys(INPUTS)) if (words.has(name)) await provide(name, folder);
    for (const [at, { language, code }] of steps.entries()) {
      if (language === "sh") await runLine(code, folder);
      else if (language === "js") await runProgram(code, join(folder, `example-${at}.mjs`));
      else throw new Error(`Make this a js block or a cytosol command, or name its kind in NOT_RUN:\n${code}`);
    }
    return folder;
  };
}
