import { unzlibSync } from "fflate";
import { DOMParser } from "linkedom";
import { analyze, simulate, topMarkers } from "../../src/index.ts";
import * as plot from "../../src/plot/index.ts";

export const HOSTILE = "</script><img src=x onerror=alert(1)>";

let analysed;

/** A small simulated tissue after the standard workflow. */
export function tissue() {
  analysed ??= simulate({ cells: 400, genes: 1500, types: 4, depth: 1500 }).then(async (counts) => {
    const { data, markers } = await analyze(counts);
    return { data, markers, genes: topMarkers(markers, { count: 2 }).strings("gene") };
  });
  return analysed;
}

/** Every kind of figure, by name. */
export async function gallery({ data, markers, genes }, size = {}) {
  const thresholds = { nGenes: [200, 700], percentMito: 5 };
  return {
    embedding: await plot.plotEmbedding(data, size),
    features: await plot.plotEmbedding(data, { ...size, colorBy: [genes[0], "nCounts"] }),
    spatial: await plot.plotSpatial(data, size),
    violin: await plot.plotViolin(data, { ...size, genes: genes.slice(0, 2) }),
    qc: await plot.plotViolin(data, { ...size, thresholds }),
    density: await plot.plotDensity(data, { ...size, groupBy: "cluster", thresholds }),
    scatter: await plot.plotQcScatter(data, { ...size, thresholds, log: true }),
    variable: await plot.plotVariableGenes(data, { ...size, labels: genes }),
    elbow: await plot.plotElbow(data, { ...size, dims: 10 }),
    dots: await plot.plotDots(data, { ...size, genes }),
    heatmap: await plot.plotHeatmap(data, { ...size, genes }),
    means: await plot.plotHeatmap(data, { ...size, genes, average: true }),
    volcano: await plot.plotVolcano(markers, { ...size, group: markers.row(0).group }),
  };
}

export const select = (figure, selector) => [
  ...new DOMParser().parseFromString(figure.toSvg(), "image/svg+xml").querySelectorAll(selector),
];
export const texts = (figure) => select(figure, "text:not([aria-hidden]), title").map((node) => node.textContent);
export const points = (figure) => select(figure, '[aria-label="points"] > *');
export const numberOf = (node, name) => Number(node.getAttribute(name));

function paeth(left, up, corner) {
  const [a, b, c] = [left, up, corner].map((value) => Math.abs(left + up - corner - value));
  return a <= b && a <= c ? left : b <= c ? up : corner;
}

/** An 8-bit RGB or RGBA PNG, with `at(x, y)` for a pixel's channels. */
export function decodePng(png) {
  const bytes = Buffer.from(png);
  const [width, height, channels] = [bytes.readUInt32BE(16), bytes.readUInt32BE(20), bytes[25] === 6 ? 4 : 3];
  const parts = [];
  for (let at = 8; at < bytes.length; at += 12 + bytes.readUInt32BE(at)) {
    if (bytes.toString("latin1", at + 4, at + 8) === "IDAT")
      parts.push(bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at)));
  }
  const [rows, stride] = [unzlibSync(Buffer.concat(parts)), width * channels];
  const pixels = new Uint8Array(height * stride);
  for (let at = 0; at < pixels.length; at++) {
    const [row, hasLeft] = [Math.floor(at / stride), at % stride >= channels];
    const left = hasLeft ? pixels[at - channels] : 0;
    const up = row > 0 ? pixels[at - stride] : 0;
    const corner = hasLeft && row > 0 ? pixels[at - stride - channels] : 0;
    const filter = rows[row * (stride + 1)];
    pixels[at] =
      rows[at + row + 1] + (filter === 4 ? paeth(left, up, corner) : [0, left, up, (left + up) >> 1][filter]);
  }
  const at = (x, y) => [...pixels.subarray((y * width + x) * channels, (y * width + x + 1) * channels)];
  return { width, height, pixels, at };
}

export const embeddedImages = (figure) =>
  select(figure, "image").map((node) =>
    decodePng(Buffer.from(node.getAttribute("xlink:href").split(",")[1], "base64")),
  );
