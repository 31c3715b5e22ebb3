// Bundles the built package into the script that threads() gives a browser's workers.
import { writeFileSync } from "node:fs";
import { build } from "esbuild";

export async function buildBrowserWorker() {
  const { outputFiles } = await build({
    entryPoints: ["dist/parallel-thread.js"],
    bundle: true,
    minify: true,
    charset: "utf8",
    // Messages name classes.
    keepNames: true,
    format: "iife",
    globalName: "worker",
    // A worker made from a blob has no URL that others can be resolved against.
    define: { "import.meta.url": '"file:///"' },
    logLevel: "error",
    write: false,
  });
  // HDF5 comes as a string of raw bytes, which JSON's escapes would double.
  const script = outputFiles[0].text.replace(/[\\`$]/g, "\\$&").replaceAll("\r", "\\r");
  writeFileSync("dist/parallel/backends/browser-script.js", `export const browserScript = \`${script}\`;\n`);
}
