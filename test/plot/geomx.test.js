import { beforeAll, expect, it } from "vitest";
import { analyzeGeoMx } from "../../src/index.ts";
import * as plot from "../../src/plot/index.ts";
import { readStudy } from "../geomx/study.js";

let data;
let analysis;
beforeAll(async () => {
  const given = await readStudy({ edit: ({ counts }) => [counts[30].fill(0), counts[31].fill(1)] });
  analysis = await analyzeGeoMx(given, { batch: "SlideName", biology: "tissue", maxK: 4 });
  ({ data } = analysis);
});

async function svgOf(figure) {
  const svg = (await figure).toSvg();
  expect(svg).not.toMatch(/NaN|undefined|Infinity/);
  return svg;
}
const count = (svg, pattern) => svg.match(pattern)?.length ?? 0;
/** The first is the background. */
const BAR = /<rect /g;
const REGION = /<title>scan \d/g;

it("draws each region with its colour and shape", async () => {
  const svg = await svgOf(plot.plotRegions(data, { colorBy: "SlideName", shapeBy: "tissue" }));
  expect(count(svg, /<polygon[^>]*><title>scan \d \| \d+ \| PanCK\+/g)).toBe(12);
  expect(count(svg, /<circle[^>]*#0072b2"><title>scan 1 \| \d+ \| PanCK-/g)).toBe(4);
  const { standardDeviations, totalVariance } = data.embeddings.pca.model;
  expect(svg).toContain(`PC 1 (${((100 * standardDeviations[0] ** 2) / totalVariance).toFixed(1)}%)`);
  await expect(plot.plotRegions(data, { shapeBy: "barcode" })).rejects.toThrow("has 8 shapes");
});

it("draws pairs, a biplot, an MDS and a scree", async () => {
  expect(count(await svgOf(plot.plotRegions(data, { axes: [0, 1, 2, 3], colorBy: "G0" })), REGION)).toBe(6 * 24);
  expect(count(await svgOf(plot.plotRegions(data, { loadings: 3 })), /M[\d.,]+L[\d.,]+L/g)).toBe(3);
  expect(await svgOf(plot.plotRegions(data, { embedding: "mds" }))).toContain("MDS 2 (");
  expect(count(await svgOf(plot.plotScree(data, { components: 4 })), BAR)).toBe(1 + 4);
  await expect(plot.plotRegions(data, { embedding: "mds", loadings: 3 })).rejects.toThrow("has no loadings");
  await expect(plot.plotRegions(data, { axes: [0, 10] })).rejects.toThrow("has 10 dimensions");
});

it("counts the regions of each label in the flow", async () => {
  const svg = await svgOf(plot.plotRegionFlow(data, { groupBy: ["SlideName", "arm", "tissue"] }));
  for (const label of ["slide 2 (8)", "control (16)", "tumour (12)"]) expect(svg).toContain(label);
  expect(count(svg, /<path d="M[^"]*C/g)).toBe(6);
});

it("shows QC: the highest removed gene first, and the regions against their nuclei", async () => {
  const genes = await svgOf(plot.plotGeneQc(data, { count: 1, groupBy: "SlideName" }));
  expect([genes.includes("G31, removed"), genes.includes("G30")]).toEqual([true, false]);
  const regions = await svgOf(plot.plotRegionQc(data, { thresholds: { nCounts: 12_345 }, log: true }));
  expect([count(regions, REGION), count(regions, />AOINucleiCount</g)]).toEqual([24, 2]);
  await expect(plot.plotGeneQc(await readStudy())).rejects.toThrow("call regionQc first");
});

it("draws a box for each region and layer, the curve of k, and the comparison", async () => {
  const boxes = await svgOf(plot.plotRle(data, { layer: ["logCpm", "corrected"], groupBy: "SlideName" }));
  expect(count(boxes, /V[\d.]+" stroke="#1a1a1a"/g)).toBe(2 * 24);
  expect(count(await svgOf(plot.plotCorrectionCurve(analysis.tuning)), /<circle/g)).toBe(4 + 1);
  expect(count(await svgOf(plot.plotCorrections(analysis.comparison)), BAR)).toBe(1 + 6 * 6 * 2);
  await expect(plot.plotCorrections(analysis.tuning)).rejects.toThrow("the table that compareCorrections gives");
});
