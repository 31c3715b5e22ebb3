import { describe, expect, it } from "vitest";
import {
  counter,
  lock,
  parallelMap,
  parallelMapSettled,
  processes,
  threads,
  tryLock,
  withLock,
} from "../../dist/bundle/parallel.js";
import { workingFolder } from "../support/commands.js";
import { count, lines } from "./support.js";

const { path } = workingFolder();
const unique = () => `a/name ${crypto.randomUUID()}`;

describe("locks and counters", () => {
  it("exclude each other across threads and processes", async () => {
    const shared = { name: unique(), file: path("turns") };
    const turn = async (_, { parallel, shared }) => {
      const { appendFileSync } = await import("node:fs");
      await parallel.withLock(shared.name, async () => {
        appendFileSync(shared.file, "in\n");
        await new Promise((resolve) => setTimeout(resolve, 2));
        appendFileSync(shared.file, "out\n");
      });
      return parallel.counter(shared.name).next();
    };
    const numbers = await Promise.all(
      [threads(2), processes(2)].map((backend) => parallelMap(count(40), turn, { backend, shared })),
    );
    expect(lines(shared.file).join("")).toBe("inout".repeat(80));
    expect(numbers.flat().sort((a, b) => a - b)).toEqual(count(80).map((index) => index + 1));
    expect(await counter(shared.name).value()).toBe(80);
    await counter(shared.name).reset();
    expect(await counter(shared.name).value()).toBe(0);
  });

  it.each([threads, processes])("are released when their holder dies, in %o", async (make) => {
    const name = unique();
    const hold = async (name, { parallel, log }) => {
      await parallel.lock(name);
      log.info("held");
      for (;;);
    };
    const controller = new AbortController();
    let call;
    await new Promise((resolve) => {
      const onLog = ({ message }) => message === "held" && resolve();
      call = parallelMapSettled([name], hold, { backend: make(1), signal: controller.signal, onLog }).catch(
        (error) => error.code,
      );
    });
    expect(await tryLock(name)).toBeUndefined();
    const waiting = withLock(name, () => "mine");
    controller.abort();
    expect(await Promise.all([call, waiting])).toEqual(["ABORTED", "mine"]);
  });

  it("can be given up on, and are released after an error", async () => {
    const name = unique();
    await expect(withLock(name, () => Promise.reject(new Error("no")))).rejects.toThrow("no");
    const held = await tryLock(name);
    await expect(lock(name, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({ code: "ABORTED" });
    held.release();
  });
});
