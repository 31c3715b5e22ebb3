import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { analyze, read, report, simulate, write } from "../../src/index.ts";
import { describeInChromium, downloadFrom } from "../report/support.js";
import { workingFolder, writeMtxFolder } from "../support/commands.js";
import { describeShared, sharedPath } from "../support/shared.js";

const { path } = workingFolder();
let server;
let url;

beforeAll(async () => {
  const script = join(import.meta.dirname, "../../examples/browser/serve.js");
  server = spawn(process.execPath, [script, "0"], { stdio: ["ignore", "pipe", "inherit"] });
  const tissue = await simulate({ cells: 300, genes: 800, types: 3 });
  await writeMtxFolder(path("sample/outs/filtered"), tissue);
  await write(tissue, path("counts.h5ad"));
  [url] = String(await once(server.stdout, "data")).match(/http\S+/);
});

afterAll(() => server.kill());

/** Drags files or folders from the disk onto the page, as the operating system does. */
async function drop(page, ...files) {
  const session = await page.context().newCDPSession(page);
  for (const type of ["dragEnter", "dragOver", "drop"]) {
    await session.send("Input.dispatchDragEvent", {
      type,
      x: 600,
      y: 300,
      data: { items: [], files, dragOperationsMask: 1 },
    });
  }
}

async function reportOf(page) {
  await page.locator("#result:visible, #message:visible").waitFor();
  expect(await page.locator("#message").textContent()).toBe("");
  const frame = page.frameLocator("#report");
  await frame.locator(".key").waitFor();
  return frame;
}

async function expectResultsOfNode(page, input, options) {
  const expected = await analyze(await read(input), options);
  const frame = await reportOf(page);
  const data = await read(await downloadFrom(page, page.getByText("Download .h5ad")));
  expect(data.cells.strings("cluster")).toEqual(expected.data.cells.strings("cluster"));
  expect(data.embeddings.umap.values).toEqual(expected.data.embeddings.umap.values);
  return { frame, expected };
}

describeInChromium("the browser example", (visit) => {
  describeShared("on real data", () => {
    it("gives Node's clusters for a dropped folder of pbmc3k", async () => {
      const page = await visit(url);
      await drop(page, sharedPath("data/pbmc3k"));
      const { frame } = await expectResultsOfNode(page, sharedPath("data/pbmc3k"));
      expect(await frame.locator("[data-gene]").allTextContents()).toContain("CD79A");
    });

    it("gives Node's clusters for a dropped Cell Ranger .h5", async () => {
      const page = await visit(url);
      const file = sharedPath("data/formats/10x-h5-v3/filtered_feature_bc_matrix.h5");
      await page.getByLabel("Fewest genes").fill("10");
      await drop(page, file);
      await expectResultsOfNode(page, file, { minGenes: 10, onWarning() {} });
    });
  });

  it("gives Node's clusters and report for a dropped file, on an isolated page", async () => {
    const page = await visit(url);
    expect(await page.evaluate("crossOriginIsolated")).toBe(true);
    await page.getByLabel("resolution").fill("2");
    await drop(page, path("counts.h5ad"));
    const { frame, expected } = await expectResultsOfNode(page, path("counts.h5ad"), { resolution: 2 });
    // Each runtime compresses the maps' data with its own zlib.
    const withoutMaps = (html) => html.replace(/<script id="maps_payload".*?<\/script>/s, "");
    const saved = readFileSync(await downloadFrom(page, page.getByText("Download report")), "utf8");
    const own = await report(expected.data, { title: "counts.h5ad" });
    expect(withoutMaps(saved) === withoutMaps(own)).toBe(true);

    await frame.locator("nav").getByText("Markers").click();
    expect((await frame.locator("#markers").boundingBox()).y).toBeLessThan(200);
    expect(readFileSync(await downloadFrom(page, frame.getByText("Download CSV")), "utf8")).toMatch(/^gene,group,/);
    await frame.locator("[data-gene]").first().click();
    await frame.locator(".scale").waitFor();
  });

  it("says what is wrong with a file, and then reads a chosen folder", async () => {
    const page = await visit(url);
    writeFileSync(path("<b>notes.pdf"), "%PDF\0\0");
    const choose = async (label, files) => {
      const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText(label).click()]);
      await chooser.setFiles(files);
    };
    await choose("Choose files", path("<b>notes.pdf"));
    expect(await page.getByRole("alert").textContent()).toContain("<b>notes.pdf");
    await choose("Choose a folder", path("sample"));
    await page.getByRole("alert").waitFor({ state: "hidden" });
    expect(await (await reportOf(page)).locator("h1").textContent()).toBe("sample");
  });

  it("shows progress, cancels, and starts again on simulated data", async () => {
    const page = await visit(url);
    await page.getByText("Try simulated data").click();
    await page.locator("progress[value]").waitFor();
    const closed = page.workers().map((worker) => worker.waitForEvent("close"));
    await page.getByText("Cancel", { exact: true }).click();
    expect(await page.getByRole("alert").textContent()).toContain("cancelled");
    expect((await Promise.all(closed)).length).toBeGreaterThan(0);

    await page.getByText("Try simulated data").click();
    expect(await (await reportOf(page)).locator("header").textContent()).toContain("This data is simulated");
    await page.getByText("New analysis").click();
    expect(await page.locator("#drop").isVisible()).toBe(true);
  });
});
