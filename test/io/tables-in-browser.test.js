import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { describeIf } from "../support/shared.js";
import { chromium } from "../support/tools.js";
import { workbook } from "./tables.js";

/** Runs in the page. */
async function openTables({ download, expression, joinPositions, read, toH5ad }) {
  const resource = { name: "counts.csv.gz", urls: [`${location.origin}/counts`] };
  await download(resource);
  const counts = await read(new File([await download(resource, { offline: true })], "counts.csv.gz"));
  const data = await read(await toH5ad(await joinPositions(counts, "/positions"), { compress: true }));
  return { values: [...(await expression(data, ["CD4"])).numbers("CD4")], pixel: [...data.spatial.pixel.values] };
}

describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "a browser", () => {
  let browser;
  let server;

  beforeAll(async () => {
    const entry = join(import.meta.dirname, "../../dist/index.js");
    const { outputFiles } = await build({ entryPoints: [entry], bundle: true, format: "esm", write: false });
    const files = {
      "/cytosol.js": outputFiles[0].contents,
      "/counts": gzipSync(Buffer.from("\ufeffgene;a;b\r\nACTB;1;0\r\nCD4;1.200;3\r\n", "utf16le")),
      "/positions": workbook({
        Spots: [
          ["Barcode", "X", "Y"],
          ["b", 3, 4],
          ["a", 1.5, 2],
        ],
      }),
    };
    server = createServer(({ url }, response) => {
      response.writeHead(200, {
        "Content-Type": url.endsWith(".js") ? "text/javascript; charset=utf-8" : "text/plain",
      });
      response.end(files[url] ?? "cytosol");
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    browser = await launcher.launch({ executablePath: chromium });
  });

  afterAll(async () => {
    await browser?.close();
    server?.close();
  });

  it("caches a download, reads counts and a workbook, and compresses an .h5ad", async () => {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    const seen = await page.evaluate(`import("/cytosol.js").then(${openTables})`);
    expect(seen).toEqual({ values: [1200, 3], pixel: [1.5, 2, 3, 4] });
  });
});
