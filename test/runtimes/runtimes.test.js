import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { execute } from "../support/commands.js";
import { describeIf } from "../support/shared.js";
import { chromium } from "../support/tools.js";
import { probe } from "./probe.js";

const here = (name) => join(import.meta.dirname, name);
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };

let alone;
let threaded;

beforeAll(async () => {
  alone = { hashes: (await probe(1)).hashes, workers: 0, mishaps: { abort: "ABORTED" } };
  threaded = { ...alone, workers: 2, mishaps: { abort: "ABORTED", kill: "WORKER_DIED", crash: "WORKER_DIED" } };
});

describe("after an abort and two dead workers, the workflow gives the bits of one thread in Node", () => {
  it.each([
    ["Node", process.execPath, []],
    ["Deno", here("../../node_modules/.bin/deno"), ["run", "--no-lock", "--no-prompt", "--allow-read"]],
  ])("in %s, which then exits by itself", async (_, program, args) => {
    const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
    const { code, stdout, stderr } = await execute(program, [...args, here("main.js")], { env });
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout)).toEqual(threaded);
  });

  describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "in Chromium", () => {
    let browser;
    let server;

    beforeAll(async () => {
      const { outputFiles } = await build({
        entryPoints: [here("probe.js")],
        bundle: true,
        format: "esm",
        write: false,
      });
      server = createServer(({ url }, response) => {
        const isScript = url === "/probe.js";
        const type = { "Content-Type": `text/${isScript ? "javascript" : "html"}; charset=utf-8` };
        response.writeHead(200, url === "/isolated" ? { ...type, ...ISOLATION } : type);
        response.end(isScript ? outputFiles[0].contents : "<!doctype html><title>cytosol</title>");
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      browser = await launcher.launch({ executablePath: chromium });
    });

    afterAll(async () => {
      await browser?.close();
      server?.close();
    });

    async function visit(path) {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}${path}`);
      const result = await page.evaluate('import("/probe.js").then(({ probe }) => probe(2))');
      return { result, isolated: await page.evaluate("crossOriginIsolated"), running: page.workers().length };
    }

    it("on workers, with cross-origin isolation", async () => {
      const { running, ...seen } = await visit("/isolated");
      expect(seen).toEqual({ result: threaded, isolated: true });
      expect(running).toBeGreaterThanOrEqual(2);
    });

    it("on the page's own thread, without it", async () => {
      expect(await visit("/plain")).toEqual({ result: alone, isolated: false, running: 0 });
    });
  });
});
