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

export default defineConfig({
  test: {
    include: ["test/**/*.test.{js,ts}"],
    alias: isBuilt ? [toBuilt] : [],
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: Math.max(2, availableParallelism() - 1),
  },
});
