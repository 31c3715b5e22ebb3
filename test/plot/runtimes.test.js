import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium as launcher } from "playwright-core";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Factor, wilcoxonAuc } from "../../src/index.ts";
import { plotSpatial } from "../../src/plot/index.ts";
import { execute } from "../support/commands.js";
import { describeIf } from "../support/shared.js";
import { chromium } from "../support/tools.js";
import { draw, probe } from "./probe.js";
import { gallery, HOSTILE, tissue } from "./support.js";

const here = (name) => join(import.meta.dirname, name);

it("Deno draws the SVG and the PNG that Node does", async () => {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
  const args = ["run", "--no-lock", "--no-prompt", "--allow-read", here("probe.js")];
  const { code, stdout, stderr } = await execute(here("../../node_modules/.bin/deno"), args, { env });
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual(await probe());
});

/** Runs in the page: the texts that leave their figure or touch another, by the browser's own measure. */
function findClashes() {
  return [...document.querySelectorAll("svg")].flatMap((svg) => {
    const page = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text:not([aria-hidden])")].map((text) => {
      // The box includes the space between lines, which neighbours may share.
      const { x, y, width, height } = text.getBBox();
      const corners = [0, 1, 3, 2].map((at) =>
        new DOMPoint(x + width * (at & 1), y + height * (at & 2 ? 0.88 : 0.12)).matrixTransform(text.getScreenCTM()),
      );
      return { name: `${svg.parentNode.id}: ${text.textContent}`, corners };
    });
    const separates = (a, b) =>
      a.corners.some((from, at) => {
        const to = a.corners[(at + 1) % 4];
        return b.corners.every(({ x, y }) => (to.x - from.x) * (y - from.y) - (to.y - from.y) * (x - from.x) <= 0);
      });
    const isOutside = ({ x, y }) => x < page.left || x > page.right || y < page.top || y > page.bottom;
    return texts.flatMap((a, at) => [
      ...(a.corners.some(isOutside) ? [`${a.name} is cut off`] : []),
      ...texts.slice(0, at).flatMap((b) => (separates(a, b) || separates(b, a) ? [] : `${a.name} touches ${b.name}`)),
    ]);
  });
}

describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", "in Chromium", () => {
  let browser;

  beforeAll(async () => {
    browser = await launcher.launch({ executablePath: chromium });
  });

  afterAll(() => browser?.close());

  async function show(figures) {
    const page = await browser.newPage();
    const panels = Object.entries(figures).map(([name, figure]) => `<div id="${name}">${figure.toSvg()}</div>`);
    await page.setContent(`<!doctype html>${panels.join("")}`);
    return page;
  }

  it("a bundle draws the same, attaches it to the page and downloads it", async () => {
    const { outputFiles } = await build({ entryPoints: [here("probe.js")], bundle: true, format: "esm", write: false });
    const page = await browser.newPage();
    await page.route("**/*", (route) =>
      route.request().url().endsWith(".js")
        ? route.fulfill({ contentType: "text/javascript; charset=utf-8", body: outputFiles[0].text })
        : route.fulfill({ contentType: "text/html", body: '<!doctype html><main style="width: 300px"></main>' }),
    );
    await page.goto("http://localhost/");
    expect(await page.evaluate('import("/probe.js").then(({ probe }) => probe())')).toEqual(await probe());

    const download = page.waitForEvent("download");
    await page.evaluate(`import("/probe.js").then(({ draw }) => draw()).then((figure) => {
      figure.attach(document.querySelector("main"));
      return figure.save("figures/cells.svg");
    })`);
    const figure = await draw();
    expect(await page.locator("main > svg").boundingBox()).toMatchObject({ width: 300, height: figure.height / 2 });
    expect((await download).suggestedFilename()).toBe("cells.svg");
    expect(readFileSync(await (await download).path(), "utf8")).toBe(figure.toSvg());
  });

  it.each([
    [2, "", 360],
    [9, "CD4-positive, alpha-beta memory T cell of the lamina propria ", 360],
    [9, "Regulatory T cell ", undefined],
    [80, "", 360],
    [80, "Excitatory neuron ", 900],
  ])("no text overlaps or is cut off with %i groups named %j at width %s", async (count, prefix, width) => {
    const found = await tissue();
    const cluster = Factor.from(Array.from({ length: found.data.nCells }, (_, cell) => `${prefix}${cell % count}`));
    const figures = await gallery({ ...found, data: found.data.withCellColumns({ cluster }) }, { width });
    expect(await (await show(figures)).evaluate(findClashes)).toEqual([]);
    if (width) expect([...new Set(Object.values(figures).map((figure) => figure.width))]).toEqual([width]);
  });

  it("markup in a gene's, sample's or cluster's name stays text", async () => {
    const found = await tissue();
    const rename = (names, old) => names.map((name) => (name === old ? HOSTILE : name));
    const clusters = rename(found.data.cells.strings("cluster"), "0");
    const data = found.data
      .withGeneColumns({ symbol: rename(found.data.genes.strings("symbol"), found.genes[0]) })
      .withCellColumns({ cluster: clusters, sample: clusters.map((_, cell) => (cell % 2 ? HOSTILE : "a\0&\ud800")) });
    const markers = (await wilcoxonAuc(data)).filter(({ group }) => group === HOSTILE);
    const { scatter, elbow, ...figures } = await gallery({ data, markers, genes: [HOSTILE] });
    figures.titled = await plotSpatial(found.data, { title: HOSTILE });
    const page = await show(figures);
    expect(await page.locator("img, script, [onerror]").count()).toBe(0);
    for (const [name, figure] of Object.entries(figures)) {
      expect(await page.locator(`#${name}`).textContent(), name).toContain(HOSTILE);
      const isXml = (svg) => !new DOMParser().parseFromString(svg, "image/svg+xml").querySelector("parsererror");
      expect(await page.evaluate(isXml, figure.toSvg()), name).toBe(true);
    }
  });
});
