import { afterEach, describe, expect, it } from "vitest";
import { getEngine } from "../../src/engine/engine.ts";
import { stream } from "../../src/engine/random.ts";
import {
  configure,
  findClusters,
  findNeighbors,
  findVariableGenes,
  normalize,
  pca,
  qcMetrics,
  simulate,
  umap,
  wilcoxonAuc,
} from "../../src/index.ts";
import { inScope } from "../support/matrices.js";

const STEPS = [qcMetrics, normalize, findVariableGenes, pca, findNeighbors, findClusters, umap];

async function workflow(seed, options = {}) {
  let data = await simulate({ cells: 700, genes: 800, seed, ...options });
  for (const step of STEPS) data = await step(data, options);
  const markers = await wilcoxonAuc(data, options);
  return [
    data.embeddings.pca.values,
    data.cells.column("cluster").codes,
    data.embeddings.umap.values,
    markers.column("pval"),
  ].map((values) => values.join());
}

/** Hours of work in chunks of a millisecond or so: only cancelling it lets a test finish. */
function endlessWork(options) {
  const chunkSize = 20_000;
  return inScope((scope) => {
    const out = scope.f64(chunkSize);
    return scope.parallel(
      "fillNormal",
      { count: 2 ** 31 - 1, chunkSize: 1 },
      { from: 0, to: chunkSize, stream: stream(1, "test"), out },
    );
  }, options);
}

afterEach(() => configure({ threads: null }));

describe.each([1, 3])("on %d threads, the engine", (threads) => {
  it("stops on abort and stays usable", async () => {
    configure({ threads });
    const expected = await workflow(1);
    const controller = new AbortController();
    const running = endlessWork({
      signal: controller.signal,
      onProgress: () => setTimeout(() => controller.abort("enough")),
    });
    await expect(running).rejects.toMatchObject({ name: "AbortError", code: "ABORTED", cause: "enough" });
    expect(await workflow(1)).toEqual(expected);
  });

  it.each([simulate, ...STEPS, wilcoxonAuc].map((step) => step.name))("can be aborted inside %s", async (name) => {
    configure({ threads });
    const controller = new AbortController();
    const onProgress = ({ step }) => step === name && controller.abort();
    await expect(workflow(1, { signal: controller.signal, onProgress })).rejects.toThrow(`${name} was cancelled`);
  });

  it("reports progress that rises to 1 in each step", async () => {
    configure({ threads });
    const seen = new Map();
    await workflow(1, { onProgress: ({ step, fraction }) => seen.set(step, [...(seen.get(step) ?? []), fraction]) });
    expect(seen.size).toBe(STEPS.length + 2);
    for (const fractions of seen.values())
      expect(fractions).toEqual([...fractions.filter((fraction) => fraction < 1).sort((a, b) => a - b), 1]);
  });

  it("gets two analyses right that are awaited at once", async () => {
    configure({ threads });
    expect(await Promise.all([workflow(1), workflow(2)])).toEqual([await workflow(1), await workflow(2)]);
  });

  it("passes on the error of a progress callback", async () => {
    configure({ threads });
    const onProgress = () => {
      throw new Error("mine");
    };
    await expect(endlessWork({ onProgress })).rejects.toThrow("mine");
  });

  it("turns a kernel's trap into an error", async () => {
    configure({ threads });
    const outOfBounds = inScope((scope) =>
      scope.parallel(
        "fillNormal",
        { count: 8, chunkSize: 1 },
        { stream: stream(1, "test"), out: { address: 2 ** 32 - 4 } },
      ),
    );
    await expect(outOfBounds).rejects.toMatchObject({
      code: "INTERNAL",
      message: expect.stringContaining("fillNormal"),
    });
    expect(await inScope((scope) => scope.call("sum", { x: scope.put(Float64Array.of(1, 2)), length: 2 }))).toBe(3);
  });
});

describe("the engine", () => {
  it("rejects the call when a worker dies, and replaces the worker", async () => {
    configure({ threads: 2 });
    const expected = await workflow(1);
    const { pool } = await getEngine();
    const victim = pool.workers[1];
    await expect(endlessWork({ onProgress: () => victim.thread.terminate() })).rejects.toMatchObject({
      code: "WORKER_DIED",
    });
    expect(await workflow(1)).toEqual(expected);
    await pool.workers[0].thread.terminate();
    expect(await workflow(1)).toEqual(expected);
    expect(pool.workers.filter((worker) => worker && worker !== victim)).toHaveLength(2);
  });

  it("rejects a queued call as soon as it is aborted", async () => {
    const [first, second] = [new AbortController(), new AbortController()];
    const running = endlessWork({ signal: first.signal });
    const queued = endlessWork({ signal: second.signal });
    second.abort();
    await expect(queued).rejects.toMatchObject({ code: "ABORTED" });
    first.abort();
    await expect(running).rejects.toMatchObject({ code: "ABORTED" });
  });

  it("says how much memory a step needs when it cannot fit, and frees it", async () => {
    const free = await inScope((scope) => scope.freeBytes);
    await expect(inScope((scope) => [scope.f64(10), scope.f64(2 ** 30)])).rejects.toThrow(
      /at least 8.0 GiB of working memory/,
    );
    expect(await inScope((scope) => scope.freeBytes)).toBe(free);
  });

  it("gives the same bits with pointers above 2 GiB and stale bytes in the workspace", async () => {
    configure({ threads: 2 });
    const expected = await workflow(3);
    const { workspace } = await getEngine();
    const base = workspace.top;
    try {
      workspace.allocate(Uint8Array, 2 ** 31, false);
      await inScope(
        (scope) =>
          scope
            .reserve(Uint8Array, 2 ** 27)
            .view()
            .fill(0xff).length,
      );
      expect(await workflow(3)).toEqual(expected);
    } finally {
      workspace.top = base;
    }
  });
});
