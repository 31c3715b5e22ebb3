import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs `cytosol qc` in this process, so that its peak memory can be read. */
export async function runCommand(input) {
  const folder = mkdtempSync(join(tmpdir(), "cytosol-bench-"));
  // Under --eval, the arguments follow the executable directly.
  process.argv = [process.execPath, "qc", input, "-o", folder, "--threads", "2", "--quiet"];
  await import("../../../dist/bundle/cli/main.js");
  rmSync(folder, { recursive: true });
}
