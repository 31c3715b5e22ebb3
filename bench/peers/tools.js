// How to start each tool. One that is missing has no `command`, and says how to `install` it.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachePath } from "../paths.js";

const script = (name) => fileURLToPath(new URL(name, import.meta.url));
const succeeds = (program, ...args) => spawnSync(program, args, { stdio: "ignore" }).status === 0;

function scanpy() {
  const prefix = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "cytosol/scanpy");
  const python = process.env.CYTOSOL_PYTHON ?? join(prefix, "bin/python");
  if (succeeds(python, "-c", "import igraph, scanpy")) return { command: [python, script("run-scanpy.py")] };
  return { install: `micromamba create --prefix ${prefix} --channel conda-forge scanpy python-igraph` };
}

function seurat() {
  const check = 'stopifnot(c("Seurat", "hdf5r") %in% .packages(all.available = TRUE))';
  if (succeeds("Rscript", "-e", check)) return { command: ["Rscript", script("run-seurat.R")] };
  return { install: "apt-get install r-cran-seurat r-cran-hdf5r" };
}

function scran() {
  const prefix = cachePath("scran");
  const main = join(prefix, "node_modules/scran.js/main/index.js");
  const install = ["install", "--prefix", prefix, "--ignore-scripts", "scran.js@4.0"];
  if (existsSync(main) || succeeds("npm", ...install))
    return { command: [process.execPath, script("run-scran.js"), main] };
  return { install: `npm ${install.join(" ")}` };
}

const cytosol = () => ({ command: [process.execPath, script("run-cytosol.js")] });

export const tools = { cytosol, scanpy, scran, seurat };
