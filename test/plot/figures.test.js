import { describe, expect, it } from "vitest";
import { Dataset, denseMatrix, Embedding, expression, Factor, Table } from "../../src/index.ts";
import { estimateDistribution } from "../../src/plot/distributions.ts";
import * as plot from "../../src/plot/index.ts";
import { MISSING_COLOR, rampColor } from "../../src/plot/palette.ts";
import { embeddedImages, gallery, numberOf, points, select, texts, tissue } from "./support.js";

const fills = (nodes) => nodes.map((node) => node.getAttribute("fill"));

describe("an embedding", () => {
  it("puts each cell at its coordinates, with y upwards, in its group's colour", async () => {
    const data = new Dataset({
      cells: { cluster: ["0", "1", "2"] },
      embeddings: { umap: new Embedding([0, 0, 1, 10, 4, 5], 2) },
    });
    const drawn = points(await plot.plotEmbedding(data));
    const [a, b, c] = plot.levelColors([0, 1, 2]).map((color) => drawn[fills(drawn).indexOf(color)]);
    const step = (to, name) => numberOf(to, name) - numberOf(a, name);
    expect(step(c, "cx") / step(b, "cx")).toBeCloseTo(4, 2);
    expect(step(b, "cy") / step(c, "cy")).toBeCloseTo(2, 2);
    expect([step(b, "cx") > 0, step(b, "cy") < 0]).toEqual([true, true]);
  });

  it("lists clusters in numeric order, however the file stored them", async () => {
    const { data } = await tissue();
    const levels = Array.from({ length: 12 }, (_, at) => String(at));
    const codes = Int32Array.from({ length: data.nCells }, (_, cell) => cell % 12);
    const stored = data.withCellColumns({ cluster: new Factor(codes, levels.toSorted()) });
    expect(texts(await plot.plotEmbedding(stored, { labels: false })).slice(-12)).toEqual(levels);
  });

  it.each(["cluster", "cellType", "text"])("keeps the colours of %s in a subset", async (colorBy) => {
    const { data: plain } = await tissue();
    const data = plain.withCellColumns({ text: plain.cells.strings("cellType") });
    const { levels } = data.cells.factor(colorBy);
    const subset = data
      .filterCells((cell) => cell[colorBy] !== levels[0])
      .filterCells((cell) => cell[colorBy] === levels[2]);
    const colors = new Set(fills(points(await plot.plotEmbedding(subset, { colorBy }))));
    expect([...colors]).toEqual([plot.levelColors(levels)[2]]);
  });

  it("marks groups with long names by numbers, unless told not to or there is no legend", async () => {
    const { data } = await tissue();
    const name = (type) => `Plasmacytoid dendritic cell of ${type}`;
    const named = data.withCellColumns({ cluster: data.cells.strings("cellType").map(name) });
    expect(texts(await plot.plotEmbedding(named))).toEqual(expect.arrayContaining(["2", `2: ${name("type1")}`]));
    for (const options of [{ labels: "names" }, { legend: false }])
      expect(texts(await plot.plotEmbedding(named, options))).toContain(name("type1"));
  });

  it("takes colours from the options, then from scanpy's notes", async () => {
    const { data } = await tissue();
    const noted = data.with({ metadata: { cellType_colors: ["#111111ff", "#222222", "#333333", "#444444"] } });
    const figure = await plot.plotEmbedding(noted, { colorBy: "cellType", colors: { type1: "#f00" } });
    expect([...new Set(fills(points(figure)))].sort()).toEqual(["#111111", "#333333", "#444444", "#f00"]);
  });

  it("draws the cell with the most of a gene last", async () => {
    const { data, genes } = await tissue();
    const colors = fills(points(await plot.plotEmbedding(data, { colorBy: genes[0] })));
    expect([colors[0], colors.at(-1)]).toEqual([rampColor("expression", 0), rampColor("expression", 1)]);
  });

  it("splits cells between panels, and highlights groups side by side", async () => {
    const { data } = await tissue();
    const panels = (figure) => select(figure, '[aria-label="points"]').map((panel) => fills([...panel.children]));
    const sizes = [...data.cells.factor("cellType").sizes()];
    expect(panels(await plot.plotEmbedding(data, { splitBy: "cellType" })).map(({ length }) => length)).toEqual(sizes);
    const lit = panels(await plot.plotEmbedding(data, { colorBy: "cellType", highlight: true }));
    expect(lit.map((panel) => panel.filter((color) => color !== MISSING_COLOR).length)).toEqual(sizes);
  });
});

describe("summaries", () => {
  it("give dots the area of the share detected and the colour of the mean", async () => {
    const { data, genes } = await tissue();
    const asked = genes.toReversed();
    const [values, { codes, levels }] = [await expression(data, asked), data.cells.factor("cluster")];
    const expected = asked.flatMap((gene) => {
      const groups = levels.map((_, group) => values.numbers(gene).filter((_, cell) => codes[cell] === group));
      const means = groups.map((own) => own.reduce((sum, value) => sum + value) / own.length);
      return groups.map((own, group) => ({
        r: 6.25 * Math.sqrt(own.filter(Boolean).length / own.length),
        fill: rampColor("expression", means[group] / Math.max(...means)),
      }));
    });
    const dots = select(await plot.plotDots(data, { genes: asked }), '[aria-label="dot"] circle');
    const drawn = dots
      .sort((a, b) => numberOf(a, "cx") - numberOf(b, "cx") || numberOf(a, "cy") - numberOf(b, "cy"))
      .map((dot) => ({ r: expect.closeTo(numberOf(dot, "r"), 1), fill: dot.getAttribute("fill") }));
    expect(expected.filter(({ r }) => r > 0)).toEqual(drawn);
  });

  it.each([
    ["visium", "Spots"],
    ["visium-hd", "Bins"],
    ["xenium", "Cells"],
  ])("call the rows of %s data %s", async (platform, noun) => {
    const { data, genes } = await tissue();
    const slide = data.with({ spatial: { ...data.spatial, platform } });
    expect(texts(await plot.plotDots(slide, { genes })).join(" ")).toContain(`${noun} with the gene`);
    expect(texts(await plot.plotHeatmap(slide, { genes }))).toContain(`${noun} by cluster`);
  });

  it("standardise a heatmap's genes, and order its cells by group", async () => {
    const counts = denseMatrix({ nCells: 4, nGenes: 2, values: [6, 3, 0, 3, 6, 3, 0, 3] });
    const data = new Dataset({ counts, cells: { cluster: ["b", "a", "b", "a"] } });
    // The first gene's deviation is the root of 12, so its scores are ±0.866. The second is constant.
    const [image] = embeddedImages(await plot.plotHeatmap(data, { genes: ["gene0", "gene1"], clip: 0.866 }));
    const [right, bottom] = [image.width - 1, image.height - 1];
    expect([image.at(0, 0), image.at(right, 0)]).toEqual([
      [0x21, 0x66, 0xac, 255],
      [0xb2, 0x18, 0x2b, 255],
    ]);
    expect(Math.min(...image.at(0, bottom), ...image.at(right, bottom))).toBeGreaterThan(240);
  });

  it("estimate a density as the plain kernel sum does", () => {
    const values = Float64Array.from({ length: 101 }, (_, at) => (at / 10) ** 2);
    const { curve, quartiles } = estimateDistribution(values);
    expect(quartiles).toEqual([6.25, 25, 56.25]);
    const mean = values.reduce((sum, value) => sum + value) / 101;
    const bandwidth = 0.9 * Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / 100) * 101 ** -0.2;
    for (const { value, density } of curve) {
      const sum = values.reduce((sum, other) => sum + Math.exp(-0.5 * ((value - other) / bandwidth) ** 2), 0);
      // Binning moves each value by under a tenth of the bandwidth.
      expect(density / (sum / (101 * bandwidth * Math.sqrt(2 * Math.PI)))).toBeCloseTo(1, 2);
    }
  });

  it("colour and name a volcano's significant genes, also where p has underflowed", async () => {
    const table = new Table({
      gene: ["UP", "DOWN", "WEAK", "UNSURE"],
      logFC: [2, -1, 0.1, 3],
      padj: [0, 1e-9, 1e-9, 0.2],
    });
    const figure = await plot.plotVolcano(table);
    expect(fills(points(figure)).sort()).toEqual(["#0072b2", "#b0b0b0", "#b0b0b0", "#d55e00"]);
    expect(texts(figure).filter((text) => table.strings("gene").includes(text))).toEqual(["UP", "DOWN"]);
  });

  it("draw finite thresholds, also beyond the data", async () => {
    const { data } = await tissue();
    const figure = await plot.plotViolin(data, { metrics: "nGenes", thresholds: { nGenes: [7, 9001, Infinity] } });
    expect(select(figure, "[stroke-dasharray] line")).toHaveLength(2);
    expect(texts(figure)).toEqual(expect.arrayContaining(["7", "9,001"]));
  });
});

describe("awkward data", () => {
  it("draws with an empty group, a constant gene and missing values", async () => {
    const { data: full, markers, genes } = await tissue();
    const { id } = full.genes.row(full.genes.strings("symbol").indexOf(genes[0]));
    const values = (await expression(full, id)).numbers(id);
    const without = full.filterCells((cell, at) => values[at] === 0 && cell.cluster !== "1");
    const { codes, levels } = without.cells.factor("cluster");
    const holed = (values) => values.map((value, at) => (at % 7 ? value : Number.NaN));
    const data = without
      .withCellColumns({
        cluster: new Factor(
          codes.map((code, at) => (at % 9 ? code : -1)),
          levels,
        ),
        nCounts: holed(without.cells.numbers("nCounts")),
        percentMito: new Float64Array(without.nCells).fill(Number.NaN),
      })
      .with({ embeddings: { ...without.embeddings, umap: new Embedding(holed(without.embeddings.umap.values), 2) } });
    const figures = await gallery({ data, markers, genes });
    for (const figure of Object.values(figures))
      expect(figure.toSvg().replace(/base64,[^"]+/g, "")).not.toMatch(/NaN|Infinity|undefined/);
    for (const name of ["embedding", "features", "violin", "dots", "heatmap"])
      expect(texts(figures[name])).toContain("(missing)");
    expect(fills(points(await plot.plotSpatial(data, { highlight: [1] })))).toEqual(
      Array(data.nCells).fill(MISSING_COLOR),
    );
  });

  it("draws a single cell", async () => {
    const { data, markers, genes } = await tissue();
    const figures = await gallery({ data: data.selectCells([0]), markers: markers.head(1), genes });
    for (const figure of Object.values(figures))
      expect(figure.toSvg().replace(/base64,[^"]+/g, "")).not.toMatch(/NaN|Infinity|undefined/);
    expect(points(figures.embedding)).toHaveLength(1);
    expect(points(figures.spatial)).toHaveLength(1);
  });

  it("warns of cells that a logarithmic axis cannot show", async () => {
    const { data, genes } = await tissue();
    const warnings = [];
    await plot.plotViolin(data, { genes: genes[0], log: true, onWarning: ({ message }) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringMatching(/no place for \d+ cells/)]);
  });
});

describe("mistakes", () => {
  it("get near names for an unknown gene", async () => {
    const { data, markers, genes } = await tissue();
    const typo = genes[0].toLowerCase().replace(/^./, "$&_");
    for (const attempt of [
      () => plot.plotEmbedding(data, { colorBy: typo }),
      () => plot.plotSpatial(data, { colorBy: typo }),
      () => plot.plotViolin(data, { genes: typo }),
      () => plot.plotDots(data, { genes: [typo] }),
      () => plot.plotHeatmap(data, { genes: [typo] }),
      () => plot.plotVariableGenes(data, { labels: [typo] }),
      () => plot.plotVolcano(markers, { labels: [typo] }),
    ]) {
      await expect(attempt()).rejects.toMatchObject({
        code: "NOT_FOUND",
        message: expect.stringContaining(`"${genes[0]}"`),
      });
    }
  });

  it.each([
    ["plotEmbedding", { colourBy: "cluster" }, /Did you mean "colorBy"/],
    ["plotEmbedding", { colorBy: "clutser" }, /Did you mean "cluster"/],
    ["plotEmbedding", { colors: { 0: '"><script>' } }, /a colour such as/],
    ["plotEmbedding", { colorBy: "nCounts", highlight: true }, /must name a column of labels/],
    ["plotEmbedding", { axes: [0, 2] }, /no dimension at index 2/],
    ["plotSpatial", { highlight: ["nine"] }, /no group "nine"/],
    ["plotSpatial", { image: "hires" }, /no tissue image "hires"/],
    ["plotViolin", { thresholds: { nGene: 5 } }, /Did you mean "nGenes"/],
    ["plotDots", undefined, /needs the option genes/],
    ["plotVolcano", {}, /takes the Table from wilcoxonAuc/],
  ])("are named by %s given %j", async (name, options, message) => {
    await expect({ ...plot }[name]((await tissue()).data, options)).rejects.toThrow(message);
  });

  it.each([
    ["plotEmbedding", /call umap/],
    ["plotElbow", /call pca/],
    ["plotViolin", /call qcMetrics/],
    ["plotVariableGenes", /call findVariableGenes/],
    ["plotSpatial", /needs positions/],
  ])("include the step that %s lacks", async (name, message) => {
    await expect({ ...plot }[name](new Dataset({ counts: (await tissue()).data.counts }))).rejects.toThrow(message);
  });
});
