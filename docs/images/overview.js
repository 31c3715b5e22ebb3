// Draws overview.png from simulated tissue. After a build: node docs/images/overview.js
import { analyze, simulate, topMarkers } from "../../dist/index.js";
import { grid, plotDots, plotEmbedding, plotSpatial, plotViolin, plotVolcano } from "../../dist/plot/index.js";

const { data, markers } = await analyze(await simulate({ cells: 2025 }));
const genes = topMarkers(markers, { count: 3 }).strings("gene");
const size = { width: 320, height: 310 };
const maps = [
  await plotEmbedding(data, { ...size, title: "Simulated tissue", legend: false, width: 290 }),
  await plotSpatial(data, { ...size, title: "Clusters in place", width: 340 }),
  await plotViolin(data, { ...size, title: "Markers", genes: [genes[0], genes[3]], columns: 1 }),
];
const statistics = [
  await plotDots(data, { genes, width: 590, height: 290 }),
  await plotVolcano(markers, { group: 0, labels: 4, width: 360, height: 290 }),
];
const rows = [grid(maps, { columns: 3, letters: true }), grid(statistics, { letters: ["d", "e"] })];
await grid(rows, { columns: 1 }).save(new URL("overview.png", import.meta.url), { scale: 1.25 });
