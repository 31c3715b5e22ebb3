import { describe, expect, it } from "vitest";
import { enrichmentSection, gsea, Table } from "../../src/index.ts";
import { plotPathways, plotRunningScore } from "../../src/plot/index.ts";
import { markerRows, SETS } from "./support.js";

const markers = Table.fromRows(markerRows());
const count = (svg, pattern) => svg.match(pattern)?.length ?? 0;

describe("plotPathways", () => {
  const results = new Table({
    group: [..."aaabb"],
    pathway: ["GO_ONE", "GO_<TWO>", "GO_THREE", "GO_ONE", "GO_THREE"],
    nes: [2, -1.4, 0.5, -2, 1],
    padj: [0.001, 0.2, 0.9, 0.04, 0.3],
  });

  it("marks what is significant, and what was not tested", async () => {
    const svg = (await plotPathways(results)).toSvg();
    expect(count(svg, /<circle[^>]* r="2.75"/g)).toBe(3 + 1); // The legend has a ring of that size.
    for (const words of [">ONE<", "&#60;TWO&#62;", "Not tested"]) expect(svg).toContain(words);
  });

  it("chooses pathways by significance or by name", async () => {
    expect((await plotPathways(results, { maxPadj: 0.25 })).toSvg()).not.toContain("THREE");
    expect((await plotPathways(results, { count: 1 })).toSvg()).not.toContain("TWO");
    await expect(plotPathways(results, { pathways: ["GO_ONES"] })).rejects.toThrow(/GO_ONE/);
    await expect(plotPathways(results, { maxPadj: 0 })).rejects.toThrow(/Raise maxPadj/);
  });
});

describe("plotRunningScore", () => {
  it("shows the score and the leading edge that gsea gives", async () => {
    const { pathway, group, es, leadingEdge } = (await gsea(markers, SETS, { method: "simple" })).row(1);
    const svg = (await plotRunningScore(markers, SETS, { pathway, group })).toSvg();
    expect(svg).toContain(`Score ${es.toFixed(2)}`);
    expect(svg).toContain(`${leadingEdge.split(",").length} of 20 genes`);
    expect(count(svg, /M[\d.]+,[\d.]+v16/g)).toBe(20);
    await expect(plotRunningScore(markers, SETS, { pathway })).rejects.toThrow(/needs the option group/);
  });
});

describe("enrichmentSection", () => {
  it("tests the report's markers, and is left out without them", async () => {
    const section = enrichmentSection(SETS, { method: "simple" });
    const [{ figure }, { table }, { methods }] = await section.blocks({ markers, groupBy: "cluster", control: {} });
    expect(figure.toSvg()).toContain("PLANTED");
    expect(table.filter((row) => row.pathway === "HALLMARK_PLANTED").strings("group")).toEqual(["a", "b"]);
    expect(methods).toMatch(/2 Hallmark gene sets.*10,000 random gene sets/);
    expect(await section.blocks({ control: {} })).toEqual([]);
  });
});
