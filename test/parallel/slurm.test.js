import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { simulate } from "../../dist/bundle/index.js";
import {
  arrayStatus,
  parallelMap,
  parallelMapSettled,
  slurm,
  submitArray,
  writeArrayScript,
} from "../../dist/bundle/parallel.js";
import { execute, workingFolder, writeMtxFolder } from "../support/commands.js";
import { command, describeSlurm, MAX_ARRAY_SIZE, queued } from "../support/slurm.js";
import { onPath } from "../support/tools.js";
import { conform } from "./conformance.js";
import { count, failureOf, lines, PARALLEL, statuses, TASKS, task, until } from "./support.js";

const { path, cytosol, text } = workingFolder();
const onWarning = () => {};
const named = (jobName, options) => ({ backend: slurm({ jobName, dir: path(jobName), ...options }), onWarning });
const everSubmitted = (name, format = "%i") => queued(name, format, "--states=all");
const HOSTILE = `a b'c"d $(touch pwned) \`touch pwned\` %j #x \\ \n#SBATCH --hold\ntouch pwned`;

describe("the sbatch script", () => {
  it("has the resources, inside a template", async () => {
    const template = "#!/bin/sh\r\n#SBATCH --qos=long\r\n{{directives}}\r\nmodule load node\r\n{{command}}\r\n";
    const resources = { partition: "big", account: "lab $&", memory: "16G", time: "1-12", cpus: 4, maxConcurrent: 3 };
    const script = await slurm({ ...resources, template }).script(20);
    for (const flag of ["array=0-19%3", "partition=big", 'account="lab $&"', "mem=16G", "time=1-12", "cpus-per-task=4"])
      expect(script).toContain(`\n#SBATCH --${flag}\n`);
    expect(script).toMatch(/^#!\/bin\/sh\n#SBATCH --qos=long\n.*\nmodule load node\n.*parallel-process\.js job/s);
  });

  it("refuses bad resources, and a template whose directives sbatch would not read", async () => {
    expect(() => slurm({ memory: "lots" })).toThrow(/memory must be a size/);
    expect(() => slurm({ time: "1:00\n#SBATCH --hold" })).toThrow(/time must be/);
    await expect(slurm({ template: "#!/bin/sh\nset -e\n{{directives}}\n{{command}}" }).script(1)).rejects.toThrow(
      /before its first command/,
    );
  });
});

describeSlurm("on a real SLURM", () => {
  describe.concurrent("like every back end, it", () => {
    conform(it, { path, make: (maxConcurrent) => slurm({ dir: path("jobs"), maxConcurrent }) });
  });

  describe.concurrent("a task", () => {
    it("that scancel ends is reported, and only it is submitted again", async ({ expect }) => {
      const shared = { trace: path("cancelled.txt"), held: [1], gate: path("cancelled-gate") };
      const call = failureOf(parallelMap(count(3), task("traced"), { ...named("cancelled"), shared }));
      await until(() => lines(shared.trace).includes("1"));
      const id = queued("cancelled").find((id) => id.endsWith("_1"));
      command("scancel", id);
      const error = await call;
      expect(statuses(error.results)).toEqual(["done", "failed", "done"]);
      expect(error.results[1].error.message).toContain(`Task 1 (SLURM job ${id}) ended as CANCELLED`);
      writeFileSync(shared.gate, "");
      expect(await parallelMap(count(3), task("traced"), { ...named("cancelled"), shared, redo: error })).toEqual([
        0, 10, 20,
      ]);
      expect([lines(shared.trace).sort().join(""), everSubmitted("cancelled").length]).toEqual(["0112", 4]);
    });

    it("that scancel ends while it waits is reported at once", async ({ expect }) => {
      const shared = { trace: path("waiting.txt"), held: [0], gate: path("waiting-gate") };
      const options = named("waiting", { maxConcurrent: 1, fileWait: 600_000 });
      const call = parallelMapSettled(count(4), task("traced"), { ...options, shared });
      await until(() => lines(shared.trace).includes("0"));
      command(
        "scancel",
        queued("waiting").find((id) => id.endsWith("_2")),
      );
      writeFileSync(shared.gate, "");
      expect(await call).toMatchObject([{ value: 0 }, { value: 10 }, { error: { code: "SCHEDULER" } }, { value: 30 }]);
    });

    it("that is killed is reported with its end state and log, and only it is retried", async ({ expect }) => {
      const shared = { trace: path("killed.txt"), dying: [1] };
      const errors = [];
      const onLog = ({ level, message }) => level === "error" && errors.push(message);
      expect(await parallelMap(count(3), task("traced"), { ...named("killed"), shared, retries: 1, onLog })).toEqual([
        0, 10, 20,
      ]);
      expect(errors).toEqual([expect.stringMatching(/Task 1 \(SLURM job \d+_1\) ended as FAILED.*last words/s)]);
      expect([lines(shared.trace).sort().join(""), everSubmitted("killed").length]).toEqual(["0112", 4]);
    });

    it("that exits early fails at once", async ({ expect }) => {
      const [{ error }] = await parallelMapSettled([0], () => process.exit(0), named("exits"));
      expect(error.message).toContain("exited before its items were done");
    });

    it("has the threads of its allocation", async ({ expect }) => {
      const threads = (_, { cytosol }) => cytosol.threadCount();
      expect(
        await parallelMap([0], threads, named("allocated", { cpus: 1, memory: "1G", time: 5, partition: "main" })),
      ).toEqual([1]);
    });

    it("that sbatch refuses fails with sbatch's words", async ({ expect }) => {
      await expect(parallelMap([0], (item) => item, named("refused", { partition: "nowhere" }))).rejects.toThrow(
        /invalid partition/i,
      );
    });
  });

  describe.concurrent("the submitter", () => {
    it.for([
      ["with", true],
      ["without", false],
    ])("reattaches after kill -9, %s a checkpoint", async ([name, saves], { expect }) => {
      const shared = { trace: path(`${name}.txt`), held: [1, 3], gate: path(`${name}-gate`) };
      const options = { shared, tasks: 2, checkpoint: saves ? path(`${name}-checkpoint`) : undefined };
      const program = `const { parallelMap, slurm } = await import(${JSON.stringify(PARALLEL)});
        const backend = slurm(${JSON.stringify({ jobName: name, dir: path(name) })});
        let done = 0;
        const onOutcome = () => ++done === 2 && process.kill(process.pid, "SIGKILL");
        const fn = { module: ${JSON.stringify(TASKS)}, export: "traced" };
        await parallelMap([0, 1, 2, 3], fn, { ...${JSON.stringify(options)}, backend, onOutcome });`;
      expect((await execute(process.execPath, ["--input-type=module", "-e", program])).code).toBe("SIGKILL");
      // One job dies while nobody watches. It alone is submitted again, and that costs no retry.
      await until(() => lines(shared.trace).length === 4);
      command(
        "scancel",
        queued(name).find((id) => id.endsWith("_1")),
      );
      await until(() => queued(name).length === 1);
      const call = parallelMap(count(4), task("traced"), { ...named(name), ...options });
      await until(() => lines(shared.trace).length === 5);
      writeFileSync(shared.gate, "");
      expect(await call).toEqual([0, 10, 20, 30]);
      expect([lines(shared.trace).sort().join(""), everSubmitted(name).length]).toEqual(["01233", 3]);
      expect(readdirSync(path(name))).toEqual([]);
    });

    it("cancels running and pending jobs on abort", async ({ expect }) => {
      const controller = new AbortController();
      const shared = { trace: path("aborted.txt"), held: [0, 1, 2], gate: path("never") };
      const call = failureOf(
        parallelMap(count(3), task("traced"), {
          ...named("aborted", { maxConcurrent: 1 }),
          shared,
          signal: controller.signal,
        }),
      );
      await until(() => lines(shared.trace).length > 0);
      controller.abort();
      expect((await call).code).toBe("ABORTED");
      await until(() => queued("aborted").length === 0);
      expect([new Set(everSubmitted("aborted", "%T")), lines(shared.trace)]).toEqual([new Set(["CANCELLED"]), ["0"]]);
    });

    it("runs more tasks than MaxArraySize, and keeps to maxConcurrent across the arrays", async ({ expect }) => {
      const items = count(MAX_ARRAY_SIZE + 2);
      const span = async () => [Date.now(), await new Promise((resolve) => setTimeout(() => resolve(Date.now()), 700))];
      const spans = await parallelMap(items, span, named("many", { maxConcurrent: 3 }));
      expect([everSubmitted("many").length, new Set(everSubmitted("many", "%F")).size]).toEqual([items.length, 2]);
      for (const [start] of spans)
        expect(spans.filter(([from, to]) => from <= start && start < to).length).toBeLessThanOrEqual(3);
    });

    it("keeps paths and names as text, and warns of a folder that is local to the node", async ({ expect }) => {
      const cwd = path("hostile", HOSTILE);
      mkdirSync(cwd, { recursive: true });
      const program = `const { parallelMapSettled, slurm } = await import(${JSON.stringify(PARALLEL)});
        const backend = slurm({ jobName: process.argv[1], dir: process.argv[1] });
        const where = (item) => (item ? process.exit(console.error("my log") ?? 1) : [process.cwd(), process.env.SLURM_JOB_NAME]);
        const [{ value }, { error }] = await parallelMapSettled([0, 1], where, { backend });
        console.log(JSON.stringify([...value, error.message]));`;
      const { stdout, stderr } = await execute(process.execPath, ["--input-type=module", "-e", program, HOSTILE], {
        cwd,
      });
      expect(stderr).toContain("is local to this machine");
      expect(JSON.parse(stdout)).toEqual([cwd, HOSTILE.replaceAll("\n", " "), expect.stringContaining("my log")]);
      expect(readdirSync(path(), { recursive: true }).filter((name) => name.endsWith("/pwned"))).toEqual([]);
    });

    it("runs `cytosol run` with a job for each sample", async ({ expect }) => {
      await writeMtxFolder(path("a"), await simulate({ cells: 150, genes: 800, types: 2, depth: 1500 }));
      const { code, stderr } = await cytosol(
        "run a lost -o cluster --backend slurm --job-name samples --memory 2G --time 10",
      );
      expect([code, everSubmitted("samples").length]).toEqual([1, 2]);
      expect(stderr).toMatch(/^error: lost: .*does not exist/m);
      await cytosol("run a -o here");
      expect(text("cluster/a/markers.csv")).toBe(text("here/markers.csv"));
    });
  });

  describe.concurrent("a standalone array script", () => {
    const ended = (dir) =>
      vi.waitFor(async () => expect((await arrayStatus(dir)).join()).not.toMatch(/pending|running/), {
        timeout: 60_000,
        interval: 300,
      });

    it("runs any command, and resubmits only its failed tasks", async ({ expect }) => {
      const dir = path("standalone", HOSTILE);
      const body = 'printf %s "$2" >> "$0/out$1"; [ "$1" != 6 ] || [ -e "$0/mended" ]';
      const options = { dir, command: ["sh", "-c", body, dir], tasks: count(7).map((index) => [index, HOSTILE]) };
      await writeArrayScript(options);
      expect(await submitArray(dir)).toEqual(count(7));
      await ended(dir);
      expect(await arrayStatus(dir)).toEqual([...Array(6).fill("done"), "failed"]);
      writeFileSync(`${dir}/mended`, "");
      await writeArrayScript({ ...options, memory: "1G" });
      expect(await submitArray(dir)).toEqual([6]);
      await ended(dir);
      expect(await submitArray(dir)).toEqual([]);
      expect([5, 6].map((index) => readFileSync(`${dir}/out${index}`, "utf8"))).toEqual([HOSTILE, HOSTILE + HOSTILE]);
      await expect(writeArrayScript({ ...options, tasks: 2 })).rejects.toThrow("other tasks");
    });

    it("can be submitted by hand", async ({ expect }) => {
      const dir = path(`by "hand" $(x) #1`);
      const script = await writeArrayScript({ dir, command: ["test", "1", "="], tasks: 2 });
      expect(await arrayStatus(dir)).toEqual(["unsubmitted", "unsubmitted"]);
      const id = command("sbatch", "--parsable", script);
      await ended(dir);
      expect([await arrayStatus(dir), existsSync(`${dir}/${id}_0.log`)]).toEqual([["failed", "done"], true]);
    });
  });

  describe("an unreliable cluster", () => {
    /** Puts a shell script in front of one of SLURM's commands. `$real` is that command, and `$calls` counts from 1. */
    function wrap(name, body) {
      const script = `#!/bin/sh\nreal=${onPath(name)}\necho >> "$0.calls"\ncalls=$(wc -l < "$0.calls")\n${body}\nexec "$real" "$@"\n`;
      writeFileSync(path("bin", name), script, { mode: 0o755 });
    }

    beforeEach(() => {
      mkdirSync(path("bin"));
      vi.stubEnv("PATH", `${path("bin")}:${process.env.PATH}`);
      return () => {
        vi.unstubAllEnvs();
        rmSync(path("bin"), { recursive: true });
      };
    });

    it("with a limit on queued jobs, and variables that filter and override, still runs all", async () => {
      wrap(
        "sbatch",
        'case "$*" in *--array=0-[2-9]*) echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1;; esac',
      );
      vi.stubEnv("SQUEUE_PARTITION", "other");
      vi.stubEnv("SBATCH_PARTITION", "other");
      expect(await parallelMap(count(3), (item) => item, named("limited", { partition: "main" }))).toEqual(count(3));
    });

    it("has its word on memory and time passed on, and the rest of the task runs", async () => {
      // This cluster enforces no memory limit, and a time limit takes a minute, so the end states are substituted.
      wrap("squeue", `"$real" "$@" | sed 's/|0|FAILED|/|0|OUT_OF_MEMORY|/; s/|1|FAILED|/|1|TIMEOUT|/'; exit`);
      const shared = { trace: path("limits.txt"), dying: [0, 3] };
      const outcomes = await parallelMapSettled(count(4), task("traced"), { ...named("limits"), shared, tasks: 2 });
      expect(outcomes.map(({ value, error }) => value ?? error.code)).toEqual(["OUT_OF_MEMORY", 10, 20, "TIMEOUT"]);
      expect(outcomes[0].error.message).toMatch(
        /Task 0 .*OUT_OF_MEMORY. Ask for more memory.*last words.*too much memory/s,
      );
    });

    it("is waited for: results come late, squeue fails, and sbatch times out after it has submitted", async () => {
      const squeue = onPath("squeue");
      wrap("squeue", '[ $((calls % 2)) = 0 ] || { echo "Socket timed out" >&2; exit 1; }');
      wrap("sbatch", '[ $calls != 1 ] || { "$real" "$@"; echo "Socket timed out" >&2; exit 1; }');
      // The job works in a copy of its folder, and the test brings the reports back after the job has ended.
      const template = `#!/bin/bash\n{{directives}}\ncp -r . ${path("node")}\nSLURM_SUBMIT_DIR=${path("node")}\n{{command}}\n`;
      const call = parallelMap([4], (item) => item + 1, named("late", { template }));
      const states = () => command(squeue, "-h", "--name=late", "--states=all", "--format=%T");
      await until(() => states() === "COMPLETED");
      const looks = () => readFileSync(path("bin/squeue.calls")).length;
      const before = looks();
      await until(() => looks() > before + 3);
      writeFileSync(path("late", readdirSync(path("late"))[0], "0.reports"), readFileSync(path("node/0.reports")));
      expect(await call).toEqual([5]);
      expect(states()).toBe("COMPLETED");
    });

    it("is given up on when results never come", async () => {
      const template = "#!/bin/bash\n{{directives}}\nexit\n{{command}}\n";
      await expect(parallelMap([0], (item) => item, named("never", { template, fileWait: 300 }))).rejects.toThrow(
        /COMPLETED.*shared by all nodes/,
      );
    });
  });
});
