// Builds the kernels into src/engine/generated and then, unless given --kernels, the package into dist.
import { execSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { buildKernels } from "./kernels/build.js";

try {
  await buildKernels();
  if (!process.argv.includes("--kernels")) {
    rmSync("dist", { recursive: true, force: true });
    execSync("npx tsc", { stdio: "inherit" });
    if (existsSync("dist/cli/main.js")) chmodSync("dist/cli/main.js", 0o755);
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
