// Generates the embedded modules and then, unless given --kernels, builds the package into dist.
// --quick leaves the kernels unoptimised: they give the same bits, more slowly.
import { execSync } from "node:child_process";
import { rmSync } from "node:fs";
import { buildBrowserWorker } from "./browser-worker.js";
import { buildBundle } from "./bundle.js";
import { pruneDeclarations } from "./declarations.js";
import { buildKernels } from "./kernels/build.js";
import { writeNotices } from "./notices.js";
import { buildPlotAssets } from "./plot-assets.js";
import { buildReportPage } from "./report-page.js";

try {
  buildPlotAssets();
  await buildKernels({ quick: process.argv.includes("--quick") });
  await buildReportPage();
  if (!process.argv.includes("--kernels")) {
    rmSync("dist", { recursive: true, force: true });
    execSync("npx tsc", { stdio: "inherit" });
    pruneDeclarations();
    await Promise.all([buildBundle(), buildBrowserWorker()]);
    writeNotices();
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
