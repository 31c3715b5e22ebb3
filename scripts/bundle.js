// Joins the built modules and their libraries into a few files under dist/bundle. Node and Deno load those several times
// faster than a thousand modules, and a page can load them without a bundler. Bundlers get the modules themselves, of
// which they can leave out more.
import { chmodSync } from "node:fs";
import { build } from "rolldown";

/** The package's entries, and the files that `builtFile` names. They share their chunks, and so each class. */
const ENTRIES = [
  "index",
  "plot/index",
  "parallel",
  "parallel-thread",
  "parallel-process",
  "cli/main",
  "cli/sample-task",
];

/** Here a browser's task workers can import the package by its URL, as Node's do, and need no second copy of it. */
const withoutBrowserScript = {
  name: "without-browser-script",
  load: { filter: { id: /browser-script\.js$/ }, handler: () => 'export const browserScript = "";' },
};

export async function buildBundle() {
  await build({
    input: Object.fromEntries(ENTRIES.map((name) => [name, `dist/${name}.js`])),
    // Only the command line loads these.
    external: [/^node:/, "commander", "cli-progress"],
    platform: "browser",
    plugins: [withoutBrowserScript],
    output: {
      dir: "dist/bundle",
      // `builtFile` counts on every chunk lying one folder down.
      chunkFileNames: "chunks/[name]-[hash].js",
      // Messages name classes.
      keepNames: true,
      comments: { legal: true, annotation: true, jsdoc: false },
    },
  });
  chmodSync("dist/bundle/cli/main.js", 0o755);
}
