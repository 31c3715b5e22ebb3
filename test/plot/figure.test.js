import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { simulate } from "../../src/index.ts";
import { grid, plotElbow, plotEmbedding, plotSpatial } from "../../src/plot/index.ts";
import { decodePng, embeddedImages, points, select, texts, tissue } from "./support.js";

describe("a figure", () => {
  it("saves as SVG or PNG, and as nothing else", async () => {
    const folder = mkdtempSync(join(tmpdir(), "cytosol-plot-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const figure = await plotElbow((await tissue()).data, { width: 320, height: 240 });
    await figure.save(join(folder, "a.svg"));
    await figure.save(join(folder, "a.PNG"), { scale: 3.125 });
    await expect(figure.save(join(folder, "a.pdf"))).rejects.toThrow(/End the name with .svg or .png/);
    await expect(figure.save(join(folder, "none/a.svg"))).rejects.toThrow(/its folder does not exist/);
    expect(readdirSync(folder).sort()).toEqual(["a.PNG", "a.svg"]);
    expect(readFileSync(join(folder, "a.svg"), "utf8")).toBe(figure.toSvg());
    const png = readFileSync(join(folder, "a.PNG"));
    expect(decodePng(png)).toMatchObject({ width: 1000, height: 750 });
    expect(png.readUInt32BE(png.indexOf("pHYs") + 4) * 0.0254).toBeCloseTo(300, 1);
  });

  it("has nothing that could clash in a page, and shows in a notebook", async () => {
    const figure = await plotEmbedding((await tissue()).data);
    expect(select(figure, "[id], [class], style, script, use")).toEqual([]);
    expect(figure[Symbol.for("Jupyter.display")]()["image/svg+xml"]).toBe(figure.toSvg());
  });

  it("warns of characters that a PNG cannot show, and refuses a size that would not fit in memory", async () => {
    const figure = await plotElbow((await tissue()).data, { title: "γδ T 细胞", width: 1000 });
    const warnings = [];
    await figure.toPng({ scale: 0.5, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining('lacks "细", "胞",')]);
    await expect(figure.toPng({ scale: 20 })).rejects.toThrow(/Use a scale of at most/);
  });

  it("reports progress, and can be cancelled", async () => {
    const { data } = await tissue();
    const fractions = [];
    await plotEmbedding(data, { rasterize: true, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.at(-1)).toBe(1);
    const controller = new AbortController();
    const pending = plotEmbedding(data, { rasterize: true, signal: controller.signal });
    controller.abort();
    await expect(pending).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describe("rasterised points", () => {
  it("replace vectors above 5,000, while text stays text", async () => {
    const data = await simulate({ cells: 5001, genes: 200, types: 2, depth: 10, layout: "random" });
    const [few, many] = [data.filterCells((_, at) => at > 0), data];
    expect(points(await plotSpatial(few))).toHaveLength(5000);
    const figure = await plotSpatial(many, { colorBy: "cellType" });
    expect([points(figure).length, embeddedImages(figure).length]).toEqual([0, 1]);
    expect(texts(figure)).toEqual(["cellType", "type0", "type1"]);
  });

  it.each([
    ["circle", 1],
    ["circle", 0.5],
    ["hexagon", 0.7],
    ["square", 1],
  ])("look like the renderer's own: %s at opacity %f", async (shape, opacity) => {
    const { data } = await tissue();
    const options = { shape, opacity, width: 240, legend: false, pointSize: shape === "circle" ? 11 : 6 };
    const draw = async (rasterize) =>
      decodePng(await (await plotSpatial(data, { ...options, rasterize })).toPng({ scale: 3 }));
    const [vector, raster] = [await draw(false), await draw(true)];
    const errors = Array.from(vector.pixels, (value, at) => Math.abs(value - raster.pixels[at]));
    // The renderer samples edges four times a pixel, and its circles are curves that fall a little short.
    expect(errors.reduce((sum, error) => sum + error) / errors.length).toBeLessThan(1.5);
    expect(errors.reduce((most, error) => Math.max(most, error))).toBeLessThan(90);
  });
});

describe("a grid", () => {
  it("sets figures in rows, with letters on request", async () => {
    const figure = await plotElbow((await tissue()).data, { width: 300, height: 200 });
    expect(grid([figure, figure, figure])).toMatchObject({ width: 600, height: 400 });
    const lettered = grid([figure, grid([figure])], { columns: 1, letters: true, title: "Both" });
    expect(lettered.width).toBe(300);
    expect(texts(lettered).filter((text) => /^([a-z]|Both)$/.test(text))).toEqual(["Both", "a", "b"]);
  });

  it("notices a missing await", async () => {
    const pending = plotElbow((await tissue()).data);
    expect(() => grid([pending])).toThrow(/is an await missing/);
    await pending;
  });
});
