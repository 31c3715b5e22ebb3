import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

const inRoot = (...parts) => join(import.meta.dirname, ...parts);
const changedAt = (...parts) => statSync(inRoot(...parts), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// Node loads the built modules several times faster than vitest transforms their sources, which every test file would
// do again. So imports of src go to dist whenever that is up to date.
const builtAt = changedAt("dist/index.js");
const isBuilt = readdirSync(inRoot("src"), { recursive: true }).every((path) => changedAt("src", path) < builtAt);
const toBuilt = { find: /^(?:\.\.\/)+src\/(.+)\.ts$/, replacement: `${inRoot("dist")}/$1.js` };
// The benchmarks' helpers import the package, whose bundle would be a second copy, with classes of its own.
const toSameCopy = { find: /^cytosol$/, replacement: inRoot(isBuilt ? "dist/index.js" : "src/index.ts") };

const ALL = "test/**/*.test.{js,ts}";
/** These leave nothing behind in their process, so they share one, with its compiled kernels and its parsed data. */
const METHODS =
  "test/{annotate,cli,cluster,data,droplets,engine/numerics,enrichment,geomx,io,markers,plot,preprocess,reduce,report,simulate,spatial,workflows}/**/*.test.js";

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: "methods", include: [METHODS], isolate: false } },
      { extends: true, test: { name: "package", include: [ALL], exclude: [METHODS] } },
    ],
    alias: isBuilt ? [toBuilt, toSameCopy] : [toSameCopy],
    // Node itself loads the built package, and the examples of the manual.
    server: { deps: { external: [/\/dist\//, /\/example-\d+\.mjs$/] } },
    // Node takes longer to load extra certificates than to start, in each of hundreds of processes. Only npm needs them.
    env: { NODE_EXTRA_CA_CERTS: "", CERTS_FOR_NPM: process.env.NODE_EXTRA_CA_CERTS ?? "" },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // One more than the cores, since some tests mostly wait: for SLURM, a browser or a time limit.
    maxWorkers: Math.min(8, availableParallelism() + 1),
  },
});
