import { existsSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { simulate } from "../../src/index.ts";
import { until } from "../parallel/support.js";
import { workingFolder, writeMtxFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
const sample = (seed) => simulate({ cells: 150, genes: 800, types: 2, depth: 1500, seed });
const writtenAt = (name) => statSync(path("out", name, "run.json")).mtimeMs;

beforeAll(async () => {
  await writeMtxFolder(path("a"), await sample(1));
  await writeMtxFolder(path("b"), await sample(2), { "matrix.mtx": (lines) => lines.slice(0, 999) });
});

describe("run with several samples", () => {
  it("resumes with only what failed or was removed, and refuses changes", async () => {
    const line = "run a b -o out --resume state --components 10 --seed 2";
    expect(await cytosol(`${line} --backend threads`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("1 of 2 samples failed"),
    });
    const first = writtenAt("a");
    await writeMtxFolder(path("b"), await sample(2));
    expect((await cytosol("run a b --seed 2 --components 10 -o out --resume state --backend serial")).code).toBe(0);
    expect(writtenAt("a")).toBe(first);

    const markers = text("out/b/markers.csv");
    rmSync(path("out/b"), { recursive: true });
    expect((await cytosol(`${line} --workers 2`)).code).toBe(0);
    expect([writtenAt("a"), text("out/b/markers.csv")]).toEqual([first, markers]);

    expect(await cytosol(`${line} --resolution 2`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("other options"),
    });
    utimesSync(path("a/matrix.mtx"), 1, 1);
    expect((await cytosol(line)).stderr).toContain("a has changed");
  });

  it("stops on Ctrl-C and leaves nothing behind", async () => {
    const onStart = (child) => until(() => existsSync(path("stopped/deep/a"))).then(() => child.kill("SIGINT"));
    const { code } = await cytosol("run a b -o stopped/deep --starts 1000000", { onStart });
    expect([code, existsSync(path("stopped"))]).toEqual([130, false]);
  });

  it("prints the sbatch script with --dry-run, and writes nothing", async () => {
    const before = readdirSync(path());
    const { code, stdout } = await cytosol("run a b -o dry --backend slurm --memory 8G --max-concurrent 5 --dry-run");
    expect([code, readdirSync(path())]).toEqual([0, before]);
    expect(stdout).toMatch(/^#!\/bin\/bash\n.*--array=0-1%5\n.*--mem=8G\n/s);
  });

  it.each([
    ["--memory 8G", /--memory needs --backend slurm/],
    ["--backend slurm --time soon", /--time.*2:00:00/],
    ["--backend slurm --workers 2", /--max-concurrent/],
  ])("exits 2 on %s", async (flags, message) => {
    expect(await cytosol(`run a b -o bad ${flags}`)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  });
});
