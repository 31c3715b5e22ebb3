import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { describeIf, describeShared, sharedPath } from "../support/shared.js";
import { chromium } from "../support/tools.js";
import { ANNDATA_CASES, INSTRUMENT_CASES } from "./cases.js";
import { summarize } from "./in-page.js";
import { R_CASES } from "./r-support.js";

describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "reading in Chromium", () => {
  let browser;
  let server;
  let page;

  beforeAll(async () => {
    const entryPoints = [join(import.meta.dirname, "in-page.js")];
    const { outputFiles } = await build({ entryPoints, bundle: true, format: "esm", write: false });
    server = createServer(({ url }, response) => {
      const send = (type, content) =>
        response.writeHead(200, { "Content-Type": `${type}; charset=utf-8` }).end(content);
      if (url === "/") send("text/html", "<!doctype html><input type=file webkitdirectory>");
      else if (url === "/in-page.js") send("text/javascript", outputFiles[0].contents);
      else if (existsSync(sharedPath(url))) send("application/octet-stream", readFileSync(sharedPath(url)));
      else response.writeHead(404).end();
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    browser = await launcher.launch({ executablePath: chromium });
    page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
  });

  afterAll(async () => {
    await browser?.close();
    server?.close();
  });

  const call = (text) => page.evaluate(`import("/in-page.js").then((page) => page.${text})`);

  it("streams a large HDF5 File", async () => {
    const { isSame, atOneTime, blocking } = await call("readLargeFile()");
    expect(isSame).toBe(true);
    // The file has 18 blocks, of which four are fetched at a time.
    expect(atOneTime).toBeLessThan(0.3);
    // Its names and structure lie at its ends, which are fetched first. Only the probe of one byte blocks the page.
    expect(blocking).toBeLessThan(1e-6);
  });

  describeShared("real files", () => {
    it.each([...INSTRUMENT_CASES, ...Object.keys(ANNDATA_CASES), ...R_CASES])(
      "gives Node's bits for the folder %s",
      async (name) => {
        const folder = sharedPath("data/formats", name);
        const { path, genomes, nGenes, nCells, nonzeros } = JSON.parse(
          readFileSync(join(folder, "expected.json"), "utf8"),
        );
        const options = { genome: genomes?.[1], raw: path.startsWith("raw") };
        await page.setInputFiles("input", folder);
        const seen = await call(`summarize(document.querySelector("input").files, ${JSON.stringify(options)})`);
        expect(seen).toEqual({ ...(await summarize(folder, options)), nGenes, nCells, nonzeros });
      },
    );

    it("gives Node's bits for the bytes of an .rds", async () => {
      const path = "data/formats/seurat-v5-split-layers-rds/pbmc200.rds";
      const bytes = `fetch("/${path}").then((response) => response.arrayBuffer())`;
      const seen = await page.evaluate(`import("/in-page.js").then(async (page) => page.summarize(await ${bytes}))`);
      expect(seen).toEqual(await summarize(readFileSync(sharedPath(path))));
    });

    it.each(["h5ad-csc-lzf/pbmc200.h5ad", "cellranger-v3-mtx/filtered_feature_bc_matrix/matrix.mtx.gz"])(
      "gives Node's bits for the URL of %s",
      async (path) => {
        expect(await call(`summarize("/data/formats/${path}")`)).toEqual(
          await summarize(sharedPath("data/formats", path)),
        );
      },
    );
  });
});
