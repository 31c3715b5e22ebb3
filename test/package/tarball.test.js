import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { workingFolder } from "../support/commands.js";
import { installedCases } from "./cases.js";
import { ROOT, run, tool } from "./consumer.js";

const { path } = workingFolder();
let packed;

// Packing here would build anew under the other tests' feet, so a copy that lacks the scripts is packed.
beforeAll(async () => {
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  writeFileSync(path("package.json"), JSON.stringify(manifest));
  for (const name of ["dist", "README.md", "LICENSE"]) cpSync(join(ROOT, name), path(name), { recursive: true });
  [packed] = JSON.parse((await run(path(), "npm", "pack", "--json")).stdout);
});

describe("the tarball", () => {
  it("is clean for publint", async () => {
    expect((await run(path(), tool("publint"), "run", packed.filename, "--strict")).stdout).toContain("All good");
  });

  it("is small, and has the licences of what it holds", () => {
    expect(packed.size).toBeLessThan(12e6);
    expect(packed.files.map((file) => file.path)).toEqual(
      expect.arrayContaining(["LICENSE", "dist/THIRD-PARTY-NOTICES.txt"]),
    );
    const notices = readFileSync(path("dist/THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const words of ["The HDF Group", "SIL OPEN FONT LICENSE", "MPL-2.0", "Mike Bostock"])
      expect(notices).toContain(words);
  });
});

describe("installed from the tarball, cytosol", () => installedCases(() => path(packed.filename)));
