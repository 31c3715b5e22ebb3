// The real data and the originals' outputs, which live outside the project.
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, it } from "vitest";

const root = resolve(process.env.CYTOSOL_SHARED ?? join(import.meta.dirname, "../../../shared"));

export const sharedPath = (...parts) => join(root, ...parts);

/** A suite that needs something from outside. Without it the suite is skipped and says so; in CI it fails. */
export function describeIf(available, what, name, body) {
  if (available) return describe(name, body);
  return describe(name, () => {
    it(`needs ${what}`, (context) => {
      if (process.env.CI === "true") throw new Error(`CI may not skip "${name}": it needs ${what}`);
      console.warn(`Skipped "${name}": it needs ${what}`);
      context.skip();
    });
  });
}

export function describeShared(name, body) {
  return describeIf(existsSync(sharedPath("reference")), "the reference data (set CYTOSOL_SHARED)", name, body);
}

export function readLines(path) {
  const bytes = readFileSync(sharedPath(path));
  return (path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().trimEnd().split("\n");
}

/** The rows of a file under reference/, with numbers parsed and NA as null. */
export function readReference(path) {
  const [names, ...rows] = readLines(`reference/${path}`).map((line) => line.split("\t"));
  const parse = (text) => (text === "NA" ? null : text === "" || Number.isNaN(Number(text)) ? text : Number(text));
  return rows.map((fields) => Object.fromEntries(names.map((name, at) => [name, parse(fields[at])])));
}
