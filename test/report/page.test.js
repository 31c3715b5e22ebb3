import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, it } from "vitest";
import { analyze, expression, Factor, merge, report, simulate, topMarkers, wilcoxonAuc } from "../../src/index.ts";
import { levelColors } from "../../src/plot/index.ts";
import { parseCsv, workingFolder } from "../support/commands.js";
import { describeInChromium, downloadFrom, HOSTILE } from "./support.js";

const { path } = workingFolder();
let data;
let top;
let url;

async function save(name, ...args) {
  writeFileSync(path(name), await report(...args));
  return pathToFileURL(path(name)).href;
}

/** The tissue over a plain pink image. */
function overImage(tissue) {
  const image = {
    width: 50,
    height: 50,
    channels: 3,
    pixels: Uint8Array.from({ length: 7500 }, (_, at) => [250, 200, 220][at % 3]),
  };
  const scaleFactors = { tissue_lowres_scalef: 50 / (1.2 * Math.max(...tissue.spatial.pixel.values)) };
  return tissue.with({
    spatial: { ...tissue.spatial, sections: { slide: { images: { lowres: image }, scaleFactors } } },
  });
}

beforeAll(async () => {
  const analysis = await analyze(overImage(await simulate({ cells: 400, genes: 800, types: 3 })), {
    variableGenes: 200,
    epochs: 50,
  });
  data = analysis.data;
  top = topMarkers(analysis.markers).filter(({ rank }) => rank <= 10);
  url = await save("report.html", data, { markers: analysis.markers });
});

/** How many pixels of each colour a canvas has, once it has been painted. */
function colorsOf(canvas) {
  return canvas.evaluate(async (node) => {
    await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
    const counts = new Map();
    const { data } = node.getContext("2d").getImageData(0, 0, node.width, node.height);
    for (let at = 0; at < data.length; at += 4) {
      const color = (data[at] << 16) | (data[at + 1] << 8) | data[at + 2];
      if (data[at + 3] === 255) counts.set(color, (counts.get(color) ?? 0) + 1);
    }
    const common = [...counts].filter(([, count]) => count > 20);
    return Object.fromEntries(common.map(([color, count]) => [`#${color.toString(16).padStart(6, "0")}`, count]));
  });
}

async function tipOf(page) {
  const [barcode, ...lines] = await page.locator(".tip:visible > *").allTextContents();
  const index = data.cells.strings("barcode").indexOf(barcode);
  expect(index).toBeGreaterThanOrEqual(0);
  return { index, cell: data.cells.row(index), lines };
}

async function centerOf(canvas) {
  await canvas.scrollIntoViewIfNeeded();
  const { x, y, width, height } = await canvas.boundingBox();
  return { x: x + width / 2, y: y + height / 2 };
}

/** How far apart two cells lie in the tissue, to the right and downwards. */
function between(from, to) {
  const [start, end] = [from, to].map(({ index }) => data.spatial.pixel.point(index));
  return { right: end[0] - start[0], down: end[1] - start[1] };
}

describeInChromium("a report's page", (visit) => {
  const palette = levelColors([0, 1, 2]);
  async function open(options) {
    const page = await visit(url, options);
    await page.locator(".key").waitFor();
    return { page, umap: page.locator("canvas").first(), tissue: page.locator("canvas").last() };
  }

  it("colours both maps by cluster, and picks out the groups that are clicked", async () => {
    const { page, umap, tissue } = await open();
    const shown = async (canvas) =>
      Object.keys(await colorsOf(canvas))
        .filter((color) => palette.includes(color))
        .sort();
    for (const canvas of [umap, tissue]) expect(await shown(canvas)).toEqual(palette.toSorted());
    expect(await page.locator(".key small").allTextContents()).toEqual(
      [...data.cells.factor("cluster").sizes()].map(String),
    );
    await page.locator(".key button").nth(1).click();
    for (const canvas of [umap, tissue]) expect(await shown(canvas)).toEqual([palette[1]]);
    await page.locator(".key button").nth(1).click();
    expect(await shown(umap)).toHaveLength(3);
    await page.getByLabel("Opacity").fill("0");
    expect(Object.keys(await colorsOf(tissue))).toEqual(["#fac8dc"]);
  });

  it("reads a cell's metric or gene under the mouse, and rings it in both maps", async () => {
    const { page, umap, tissue } = await open();
    await page.getByLabel("Colour by").selectOption("nGenes");
    await page.locator(".scale", { hasText: "nGenes" }).waitFor();
    await tissue.hover();
    const { cell, lines } = await tipOf(page);
    expect(lines).toEqual([`cluster: ${cell.cluster}`, `nGenes: ${cell.nGenes}`]);
    expect(await page.locator(".ring:visible").count()).toBe(2);

    const { gene } = top.filter(({ group }) => group === cell.cluster).row(0);
    await page.getByRole("button", { name: gene, exact: true }).first().click();
    await page.locator(".scale", { hasText: gene }).waitFor();
    expect(await colorsOf(umap)).not.toHaveProperty(palette[0]);
    await tissue.hover();
    const tip = await tipOf(page);
    const truth = (await expression(data, gene)).numbers(gene)[tip.index];
    expect(truth).toBeGreaterThan(0);
    // One decimal is shown, of one of 256 levels.
    expect(Math.abs(Number(tip.lines[1].replace(`${gene}: ≈ `, "")) - truth)).toBeLessThan(0.065);
  });

  it("zooms by button, wheel and double click, and pans by dragging", async () => {
    const { page, tissue } = await open();
    const center = await centerOf(tissue);
    async function readAt(right, down = 0) {
      await page.mouse.move(center.x + right, center.y + down);
      return tipOf(page);
    }
    const span = async () => between(await readAt(-120), await readAt(120)).right;
    const whole = await span();
    expect(whole).toBeGreaterThan(0);
    const zoomIn = page.getByLabel("Zoom in").last();
    for (const zoom of [
      () => zoomIn.click(),
      () => tissue.dblclick(),
      () => page.mouse.wheel(0, -200).then(() => colorsOf(tissue)),
    ]) {
      await page.getByLabel("Show all").last().click();
      expect(await span()).toBe(whole);
      await zoom();
      expect(await span()).toBeLessThan(0.8 * whole);
    }
    const held = await readAt(0);
    await page.mouse.down();
    await page.mouse.move(center.x + 60, center.y + 80, { steps: 3 });
    await page.mouse.up();
    expect((await readAt(60, 80)).index).toBe(held.index);
    expect(between(await readAt(0), held).down).toBeGreaterThan(0);
    await page.getByLabel("Zoom out").last().click();
    expect(await span()).toBe(whole);
  });

  it("is read and zoomed by keyboard", async () => {
    const { page, tissue } = await open();
    async function press(...keys) {
      for (const key of keys) await tissue.press(key);
      return tipOf(page);
    }
    const start = await press("ArrowUp");
    const moved = between(start, await press("Shift+ArrowRight", "Shift+ArrowRight", "Shift+ArrowDown"));
    expect(Math.min(moved.right, moved.down)).toBeGreaterThan(0);
    const before = await colorsOf(tissue);
    await press("+");
    expect(await colorsOf(tissue)).not.toEqual(before);
    await press("0");
    expect(await colorsOf(tissue)).toEqual(before);
    await tissue.press("Escape");
    expect(await page.locator(".tip:visible").count()).toBe(0);
  });

  it("fits a phone, where a tap reads and a pinch zooms", async () => {
    const { page, tissue } = await open({ viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true });
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    await tissue.tap();
    const { cell, lines } = await tipOf(page);
    expect(lines).toEqual([`cluster: ${cell.cluster}`]);

    const { x, y } = await centerOf(tissue);
    const session = await page.context().newCDPSession(page);
    const touch = (type, gap) =>
      session.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: gap
          ? [
              { x: x - gap, y, id: 0 },
              { x: x + gap, y, id: 1 },
            ]
          : [],
      });
    await touch("touchStart", 30);
    for (const gap of [50, 70, 90]) await touch("touchMove", gap);
    await touch("touchEnd");
    await page.locator("canvas.zoomed").waitFor();
  });

  it("sorts, narrows and downloads the markers", async () => {
    const { page } = await open();
    const markers = page.locator("#markers");
    const genes = () => markers.locator("tr:visible [data-gene]").allTextContents();
    expect(await genes()).toEqual(top.strings("gene"));
    for (const descending of [false, true]) {
      await markers.getByRole("button", { name: "Log fold change" }).click();
      expect(await genes()).toEqual(top.sort("logFC", { descending }).strings("gene"));
    }
    await markers.getByRole("button", { name: "Gene", exact: true }).click();
    await markers.locator("select").selectOption({ label: "1" });
    expect(await genes()).toEqual(
      top
        .filter(({ group }) => group === "1")
        .sort("gene")
        .strings("gene"),
    );
    expect(readFileSync(await downloadFrom(page, markers.getByText("Download CSV")), "utf8")).toBe(top.toCsv());
  });

  it("links to its sections, and prints all rows without the controls", async () => {
    const { page } = await open();
    await page.locator("nav").getByText("Methods").click();
    expect((await page.locator("#methods").boundingBox()).y).toBeLessThan(900);
    await page.getByText("Every step").click();
    expect(await page.locator("details li:visible").count()).toBe(data.history.length);
    await page.emulateMedia({ media: "print" });
    expect(await page.locator(".controls:visible, nav:visible").count()).toBe(0);
    expect(await page.locator("#markers .rows").evaluate((node) => node.scrollHeight - node.clientHeight)).toBe(0);
    expect((await page.pdf()).length).toBeGreaterThan(50_000);
  });

  it("still has its maps where scripts are off", async () => {
    const page = await visit(url, { javaScriptEnabled: false });
    expect(await page.locator("#maps .drawing > svg:visible").count()).toBe(2);
  });

  it("shows markup in a gene, sample, cluster, barcode, column, title or warning as text", async () => {
    const { geneId } = top.row(0);
    const formula = top.row(1).geneId;
    const symbol = Array.from(data.genes, (gene) =>
      gene.id === geneId ? HOSTILE : gene.id === formula ? "=SUM(A1)" : gene.symbol,
    );
    const named = data.withGeneColumns({ symbol }).withCellColumns({
      barcode: data.cells.strings("barcode").map((barcode) => `${HOSTILE}${barcode}`),
      cluster: new Factor(data.cells.factor("cluster").codes, [HOSTILE, "<!--", "<script>"]),
      [HOSTILE]: data.cells.numbers("nGenes"),
    });
    const both = await merge({ [HOSTILE]: named, other: named }, { onWarning() {} });
    const hostile = both.with({
      embeddings: { umap: data.embeddings.umap.pick(Array.from(both.cells, (_, at) => at % data.nCells)) },
    });
    const markers = await wilcoxonAuc(named);
    const page = await visit(await save("hostile.html", hostile, { markers, title: HOSTILE, warnings: [HOSTILE] }));
    await page.locator(".key").waitFor();
    expect(await page.title()).toBe(HOSTILE);
    for (const selector of [
      "h1",
      ".warnings li",
      ".key span",
      ".map b",
      "[label=Genes] option",
      "[label=Measures] option",
      "#markers option",
      "td:first-child",
      "[data-gene]",
      "#markers svg",
      "#quality svg",
      "#methods p",
      "details li",
    ]) {
      const expected = selector === "details li" ? JSON.stringify(HOSTILE) : HOSTILE;
      expect((await page.locator(selector).allTextContents()).join(), selector).toContain(expected);
    }
    await page.locator("[data-gene]").first().click();
    await page.locator(".scale").waitFor();
    expect(await page.locator(".scale b").textContent()).toBe(HOSTILE);
    await page.locator("canvas").last().hover();
    expect(await page.locator(".tip:visible b").textContent()).toContain(HOSTILE);
    expect(await page.locator("img, [onerror]").count()).toBe(0);
    const rows = parseCsv(readFileSync(await downloadFrom(page, page.getByText("Download CSV")), "utf8"));
    expect(rows.slice(0, 2).map(({ gene, group }) => [gene, group])).toEqual([
      [HOSTILE, HOSTILE],
      ["'=SUM(A1)", HOSTILE],
    ]);
  });
});
