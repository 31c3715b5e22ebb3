import { afterEach, expect, it, vi } from "vitest";
import { analyze, normalize, read, simulate, write } from "../../src/index.ts";
import { quotaBytes } from "../../src/platform/resources.ts";
import { requireRoomToCluster } from "../../src/workflows/room.ts";
import { workingFolder } from "../support/commands.js";

const { path } = workingFolder();
const tissue = await simulate({ cells: 1500, genes: 2000 });
const entries = tissue.counts.storage.blocks.reduce((total, { values }) => total + values.length, 0);
const allow = (bytes) => vi.stubEnv("CYTOSOL_MEMORY_GIB", String(bytes / 2 ** 30));
const mebibytes = (bytes) => `${Math.ceil(bytes / 2 ** 20)} MiB`;
const quiet = { onWarning() {} };

afterEach(() => vi.unstubAllEnvs());

it.each(["counts.h5", "counts.h5ad", "folder"])("refuses to read %s beyond the limit, with its size", async (name) => {
  await write(tissue, path(name), quiet);
  allow(2 * entries);
  await expect(read(path(name))).rejects.toMatchObject({
    code: "OUT_OF_MEMORY",
    message: expect.stringContaining(`needs at least ${mebibytes(3 * entries)} of memory`),
  });
  allow(4 * entries);
  expect((await read(path(name))).nCells).toBe(tissue.nCells);
});

it("counts fractions at their own size", async () => {
  await write((await normalize(tissue)).with({ counts: undefined }), path("logs.h5ad"));
  allow(4 * entries);
  await expect(read(path("logs.h5ad"))).rejects.toThrow(`needs at least ${mebibytes(6 * entries)}`);
});

it("refuses a workflow before its PCA, and names the sketch", async () => {
  const steps = new Set();
  allow(3 * entries);
  await expect(analyze(tissue, { ...quiet, onProgress: ({ step }) => steps.add(step) })).rejects.toThrow(
    /^Clustering [\d,]+ cells .* needs at least \d+ MiB .* sketch/,
  );
  expect(steps).toContain("normalize");
  expect(steps).not.toContain("pca");
});

it("refuses a graph that no wasm memory holds, on any machine", async () => {
  allow(2 ** 40);
  const settings = { components: 50, neighbors: 20 };
  await requireRoomToCluster({ nCells: 4e6 }, settings);
  await expect(requireRoomToCluster({ nCells: 1e7 }, settings)).rejects.toThrow("about 8.9 GiB of working memory");
});

it.each([
  [{}, Infinity],
  [
    {
      "/proc/self/cgroup": "0::/a/b\n",
      "/sys/fs/cgroup/a/memory.max": "4096\n",
      "/sys/fs/cgroup/a/b/memory.max": "max\n",
    },
    4096,
  ],
  [{ "/proc/self/cgroup": "4:memory:/job\n0::/\n", "/sys/fs/cgroup/memory/job/memory.limit_in_bytes": "8192\n" }, 8192],
])("reads the memory quota in %j", (files, bytes) => {
  expect(quotaBytes((path) => files[path])).toBe(bytes);
});
