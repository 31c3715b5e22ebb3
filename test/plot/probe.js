// Runs unchanged in Node, Deno and browsers.
import { normalize, qcMetrics, simulate } from "../../dist/index.js";
import { grid, plotDots, plotQcScatter, plotSpatial, plotViolin } from "../../dist/plot/index.js";

export async function draw() {
  const data = await normalize(await qcMetrics(await simulate({ cells: 300, genes: 400, types: 3 })));
  const [size, groupBy] = [{ width: 300 }, "cellType"];
  return grid([
    await plotSpatial(data, { ...size, colorBy: groupBy, rasterize: true, labels: true, title: "γδ T cells" }),
    await plotViolin(data, { ...size, groupBy, metrics: "nCounts", log: true }),
    await plotQcScatter(data, size),
    await plotDots(data, { ...size, groupBy, genes: data.genes.strings("id").slice(20, 26) }),
  ]);
}

async function digest(bytes) {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).join();
}

export async function probe() {
  const figure = await draw();
  return { svg: await digest(new TextEncoder().encode(figure.toSvg())), png: await digest(await figure.toPng()) };
}

if (globalThis.Deno) console.log(JSON.stringify(await probe()));
