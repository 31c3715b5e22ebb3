import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { beforeAll, expect, it } from "vitest";
import { execute } from "../support/commands.js";
import { describeIf } from "../support/shared.js";
import { chromium } from "../support/tools.js";

const here = (name) => join(import.meta.dirname, name);
const ISOLATION = { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" };
let expected;

async function probeIn(program, args, kind) {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
  const { code, stdout, stderr } = await execute(program, [...args, here("main.js"), kind], { env });
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

beforeAll(async () => {
  expected = await probeIn(process.execPath, [], "threads");
});

it("Node runs cytosol in workers, ends a busy loop, frees its lock, and exits by itself", () => {
  expect(expected).toMatchObject({ failures: ["TIMEOUT", "TypeError"], counted: 2 });
  expect(expected.results[0].cells).toEqual([3, 1].map((cell) => expected.results[1].cells[cell]));
});

it.each(["threads", "processes"])("Deno does the same on %s", async (kind) => {
  expect(await probeIn(here("../../node_modules/.bin/deno"), ["run", "--no-lock", "--allow-all"], kind)).toEqual(
    expected,
  );
});

describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "Chromium", () => {
  it("does the same from a bundle, with and without cross-origin isolation", async ({ onTestFinished }) => {
    const { outputFiles } = await build({
      entryPoints: [here("probe.js")],
      bundle: true,
      minify: true,
      format: "esm",
      write: false,
    });
    const server = createServer(({ url }, response) => {
      const type = { "Content-Type": `text/${url === "/probe.js" ? "javascript" : "html"}; charset=utf-8` };
      response.writeHead(200, url === "/isolated" ? { ...type, ...ISOLATION } : type);
      response.end(url === "/probe.js" ? outputFiles[0].contents : "<!doctype html><title>cytosol</title>");
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close());
    const browser = await launcher.launch({ executablePath: chromium });
    onTestFinished(() => browser.close());
    for (const route of ["/isolated", "/plain"]) {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}${route}`);
      expect(await page.evaluate('import("/probe.js").then(({ probe }) => probe("threads"))')).toEqual(expected);
    }
  });
});
