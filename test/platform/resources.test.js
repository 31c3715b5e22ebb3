import { afterEach, describe, expect, it, vi } from "vitest";
import { availableCores, quotaCores } from "../../src/platform/resources.ts";
import { execute, MAIN, workingFolder } from "../support/commands.js";
import { describeIf } from "../support/shared.js";

const { path } = workingFolder();

afterEach(() => vi.unstubAllEnvs());

describe("the default thread count", () => {
  it("follows a SLURM allocation", async () => {
    vi.stubEnv("SLURM_CPUS_PER_TASK", "1");
    expect(await availableCores()).toBe(1);
  });

  it.each([
    [{}, Infinity],
    [{ "/sys/fs/cgroup/cpu.max": "max 100000\n" }, Infinity],
    [{ "/sys/fs/cgroup/cpu.max": "250000 100000\n" }, 3],
    [
      {
        "/proc/self/cgroup": "0::/a/b\n",
        "/sys/fs/cgroup/a/cpu.max": "200000 100000\n",
        "/sys/fs/cgroup/a/b/cpu.max": "800000 100000\n",
      },
      2,
    ],
    [{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400000\n", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n" }, 4],
    [{ "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n" }, Infinity],
  ])("reads the quota in %j", (files, cores) => {
    expect(quotaCores((path) => files[path])).toBe(cores);
  });
});

describeIf(process.platform === "linux", "Linux", "under ulimit -v", () => {
  it("a whole run works on several threads, with the flag that the error names", async () => {
    const node = [
      process.execPath,
      "--disable-wasm-trap-handler",
      MAIN,
      ..."demo -o out --cells 600 --threads 4 -q".split(" "),
    ];
    const { code, stderr } = await execute("bash", ["-c", 'ulimit -v 6000000 && exec "$@"', "-", ...node], {
      cwd: path(),
    });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  });
});
