// The outside programs that some tests drive. Each path is undefined where the program is missing.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

export function onPath(name) {
  return process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

const cache = process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache");

/** A Python with scanpy: the one named by CYTOSOL_PYTHON, or the one that .ci/run installs. */
export const python = process.env.CYTOSOL_PYTHON ?? [join(cache, "cytosol/scanpy/bin/python")].find(existsSync);
export const chromium = process.env.CYTOSOL_CHROMIUM ?? onPath("chromium") ?? onPath("google-chrome");
export const rscript = onPath("Rscript");
