// Runs a page of the manual as a reader would: its own code blocks, in a folder where cytosol is installed.
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execute } from "./commands.js";

const ROOT = join(import.meta.dirname, "../..");

/** The fenced blocks of one language in a page such as "docs/qc.md", in order. */
export function codeBlocks(page, language) {
  const fences = readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w*)\n(.*?)^```$/gms);
  return Array.from(fences).flatMap(([, own, code]) => (own === language ? code : []));
}

/**
 * Runs the page's `js` blocks as one module in `folder`, where the test has put the files that they read. Resolves to
 * `{ stdout, stderr }`, and rejects if the program fails. `after` is more code, which sees the page's variables.
 */
export async function runPage(page, folder, { after = "" } = {}) {
  const blocks = codeBlocks(page, "js");
  if (blocks.length === 0) throw new Error(`${page} has no js block.`);
  const installed = join(folder, "node_modules/cytosol");
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  if (!existsSync(installed)) symlinkSync(ROOT, installed, "junction");
  writeFileSync(join(folder, "page.mjs"), [...blocks, after].join("\n"));
  const { code, stdout, stderr } = await execute(process.execPath, ["page.mjs"], { cwd: folder });
  if (code !== 0) throw new Error(`The code of ${page} ended with ${code}:\n${stderr}`);
  return { stdout, stderr };
}
