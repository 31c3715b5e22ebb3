// What an installed copy of cytosol has to do. tarball.test.js runs the quick cases, and install.check.js all of them.
import { spawn } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { describeInChromium } from "../report/support.js";
import { workingFolder } from "../support/commands.js";
import { ISOLATION, serveFolder } from "../support/server.js";
import { codeBlocks, createConsumer, env, INPUT, npmInstall, page, ROOT, run, runExample, tool } from "./consumer.js";

/** Words that every build of the HDF5 library, of our use of it, of the figures and of their renderer has. */
const HDF5_OR_PLOTS = /HDF5|h5wasm|viewBox|resvg/;
/** The HDF5 library alone is 4 MB, so bundlers' remarks on size cannot be helped. */
const ABOUT_SIZE = /chunks are larger than|size limit|performance recommendations/;

const warningsIn = ({ stdout, stderr }) =>
  `${stdout}\n${stderr}`
    .split("\n")
    .filter(
      (line) =>
        /warn|\(!\)|\[plugin|\[[A-Z_]+\]/i.test(line) &&
        !/vite-reporter\] $|chunkSizeWarningLimit/.test(line) &&
        !ABOUT_SIZE.test(line),
    );

function scriptsIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => /\.m?js$/.test(name));
  return names.map((name) => readFileSync(join(folder, name), "utf8")).join("\n");
}

/** `source` resolves to what `npm install` is given. With `thorough` come the cases that need more packages or time. */
export function installedCases(source, { thorough = false } = {}) {
  const { path } = workingFolder();
  const folder = path("project");
  const inProject = (...parts) => join(folder, ...parts);
  const ifThorough = (...cases) => (thorough ? cases : []);
  let inNode;

  beforeAll(async () => {
    await createConsumer(folder, await source());
    if (thorough) await npmInstall(folder, "--save-dev", "webpack@5", "webpack-cli@6", "typescript@5");
    inNode = await runExample(folder, process.execPath);
  }, 1_800_000);

  it("runs the README's example, and every entry, in Node", () => {
    expect(inNode.stderr).toBe("");
    expect(inNode.stdout).toMatch(/gene.*group.*auc/);
    expect(inNode.outcome).toMatchObject({ pngSignature: "PNG", sharesClasses: true });
  });

  it("gives the same file and figure in Deno", async () => {
    const { stderr, outcome } = await runExample(
      folder,
      tool("deno"),
      "run",
      "--no-lock",
      "--no-prompt",
      "--allow-read",
      "--allow-write",
    );
    expect({ stderr, outcome }).toEqual({ stderr: "", outcome: inNode.outcome });
  });

  it("has the command, whose worker processes find the package", async () => {
    copyFileSync(inProject(INPUT), inProject("second.h5"));
    const flags = ["--backend", "processes", "--quiet", "-o", "out"];
    await run(folder, inProject("node_modules/.bin/cytosol"), "run", INPUT, "second.h5", ...flags);
    expect(readdirSync(inProject("out/second"))).toEqual(expect.arrayContaining(["data.h5ad", "report.html"]));
  });

  const compilers = [
    ["this repository's", tool("tsc")],
    ...ifThorough(["version 5", inProject("node_modules/.bin/tsc")]),
  ];
  const settings = {
    "Node's types and no DOM": { module: "nodenext", lib: ["es2022"], types: ["node"] },
    "a bundler and no Node types": { module: "esnext", moduleResolution: "bundler", lib: ["es2022", "dom"], types: [] },
    "nodenext and no Node types": { module: "nodenext", lib: ["es2022", "dom"], types: [] },
    "a bundler and both": { module: "esnext", moduleResolution: "bundler", lib: ["es2022", "dom"], types: ["node"] },
  };
  for (const [name, compiler] of compilers) {
    it.each(Object.keys(settings))(`has types that pass ${name} strict compiler, with %s`, async (key) => {
      const strictness = {
        strict: true,
        skipLibCheck: false,
        exactOptionalPropertyTypes: true,
        noUncheckedIndexedAccess: true,
      };
      const typeRoots = settings[key].types.map(() => join(ROOT, "node_modules/@types"));
      const compilerOptions = { ...settings[key], ...strictness, typeRoots, target: "es2022", noEmit: true };
      writeFileSync(inProject("tsconfig.types.json"), JSON.stringify({ compilerOptions, files: ["src/typed.ts"] }));
      expect((await run(folder, compiler, "--project", "tsconfig.types.json")).stdout).toBe("");
    });
  }

  const webpack = (...args) => run(folder, inProject("node_modules/.bin/webpack"), "--mode", "production", ...args);
  const only = "./src/only-markers.js";
  it.each([
    [
      "Vite",
      (out) => {
        writeFileSync(
          inProject("only.config.js"),
          `export default { build: { rolldownOptions: { input: "${only}" } } };`,
        );
        return run(folder, tool("vite"), "build", "--config", "only.config.js", "--outDir", out);
      },
    ],
    ["esbuild", (out) => run(folder, tool("esbuild"), only, "--bundle", "--minify", "--format=esm", `--outdir=${out}`)],
    ...ifThorough(["webpack", (out) => webpack("--entry", only, "--output-path", out)]),
  ])("leaves HDF5 and plots out of %s's bundle of wilcoxonAuc alone", async (name, bundle) => {
    await bundle(`only-${name}`);
    const code = scriptsIn(inProject(`only-${name}`));
    expect(code).toContain("wilcoxonAuc");
    expect(HDF5_OR_PLOTS.exec(code)?.[0]).toBeUndefined();
    // Most of it is the one binary of all kernels.
    expect(code.length).toBeLessThan(1_200_000);
  });

  describeInChromium("in Chromium", (visit) => {
    /** The page gives Node's results, on threads if and only if it is isolated. */
    async function expectPage(url, isolated) {
      const tab = await visit(url);
      const failed = new Promise((_, reject) => tab.once("pageerror", reject));
      const finished = tab.waitForFunction("globalThis.outcome", undefined, { timeout: 0 });
      expect(await (await Promise.race([finished, failed])).jsonValue()).toEqual(inNode.outcome);
      expect(await tab.evaluate("crossOriginIsolated")).toBe(isolated);
      // The kernels' threads stay, and the worker of parallelMap has ended.
      const threads = await tab.evaluate(
        "navigator.hardwareConcurrency > 1 && Math.min(32, navigator.hardwareConcurrency)",
      );
      await expect.poll(() => tab.workers().length, { timeout: 30_000 }).toBe(isolated ? Number(threads) : 0);
    }

    async function expectSite(site) {
      for (const isolated of [true, false]) {
        const server = await serveFolder(site, isolated ? ISOLATION : {});
        onTestFinished(server.close);
        await expectPage(server.url, isolated);
      }
    }

    it.each([true, ...ifThorough(false)])("runs from Vite's dev server, isolated: %s", async (isolated) => {
      const config = codeBlocks("docs/install.md", "js").find((code) => code.includes("vite.config.js"));
      writeFileSync(inProject("isolated.config.js"), config);
      const args = [tool("vite"), "--host", "127.0.0.1", ...(isolated ? ["--config", "isolated.config.js"] : [])];
      const vite = spawn(process.execPath, args, { cwd: folder, env });
      onTestFinished(() => vite.kill());
      const printed = { stdout: "", stderr: "" };
      for (const name of Object.keys(printed))
        vite[name].on("data", (text) => {
          printed[name] += text;
        });
      await expect.poll(() => printed.stdout, { timeout: 60_000 }).toMatch(/http:\S+\/\n/);
      await expectPage(/http:\S+/.exec(printed.stdout)[0], isolated);
      expect(printed.stderr).toBe("");
    });

    it("runs from Vite's build, with and without isolation", async () => {
      expect(warningsIn(await run(folder, tool("vite"), "build", "--outDir", "by-vite"))).toEqual([]);
      expect(scriptsIn(inProject("by-vite"))).toMatch(HDF5_OR_PLOTS);
      await expectSite(inProject("by-vite"));
    });

    if (!thorough) return;

    it("runs from webpack's build, with and without isolation", async () => {
      const { errors, warnings } = JSON.parse(
        (await webpack("--output-path", "by-webpack", "--json", "--stats", "errors-warnings")).stdout,
      );
      expect([...errors, ...warnings].map(({ message }) => message).filter((text) => !ABOUT_SIZE.test(text))).toEqual(
        [],
      );
      writeFileSync(inProject("by-webpack/index.html"), page('<script defer src="main.js"></script>'));
      copyFileSync(inProject(INPUT), inProject("by-webpack", INPUT));
      await expectSite(inProject("by-webpack"));
    });

    it("runs as a plain module script, with and without isolation", async () => {
      const [html] = codeBlocks("docs/install.md", "html");
      writeFileSync(inProject("index.html"), page(html));
      await expectSite(folder);
    });
  });
}
