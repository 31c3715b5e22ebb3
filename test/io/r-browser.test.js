import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { info } from "../../src/index.ts";
import { describeIf, describeShared, sharedPath } from "../support/shared.js";
import { chromium } from "../support/tools.js";
import { R_CASES } from "./r-support.js";

describeShared("real R files", () => {
  describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "in Chromium", () => {
    let browser;
    let server;
    let page;

    beforeAll(async () => {
      const entryPoints = [join(import.meta.dirname, "../../dist/index.js")];
      const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", write: false });
      server = createServer(({ url }, response) => {
        const isScript = url === "/cytosol.js";
        response.writeHead(200, { "Content-Type": `text/${isScript ? "javascript" : "html"}; charset=utf-8` });
        response.end(isScript ? outputFiles[0].contents : "<!doctype html><input type=file>");
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      browser = await launcher.launch({ executablePath: chromium });
      page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
    }, 60_000);

    afterAll(async () => {
      await browser?.close();
      server?.close();
    });

    it.each(R_CASES)("gives Node's figures for %s, as a File and as bytes", async (name) => {
      const expected = JSON.parse(readFileSync(sharedPath("data/formats", name, "expected.json"), "utf8"));
      const path = sharedPath("data/formats", name, expected.path);
      await page.setInputFiles("input", path);
      const seen = await page.evaluate(`import("/cytosol.js").then(async ({ info, read }) => {
        const [file] = document.querySelector("input").files;
        const { cells, embeddings, spatial } = await read(await file.arrayBuffer(), { onWarning() {} });
        const parts = [cells.row(0).barcode, Object.keys(embeddings), spatial?.pixel.length];
        return [await info(file, { onWarning() {} }), ...parts];
      })`);
      const parts = [expected.firstBarcode, Object.keys(expected.reductions), expected.nPositions];
      expect(seen).toEqual([await info(path, { onWarning() {} }), ...parts]);
    });
  });
});
