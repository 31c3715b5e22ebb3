// Spatial graphs and borders on simulated positions, at two sizes: the time should grow about as the number of spots.
import { findBorders, findDepthLayers, findSpatialNeighbors, simulate } from "cytosol";
import { figure, printMeasures, small, timed } from "../measure.js";

const SPOTS = small ? 20_000 : 1_000_000;
const quiet = { onWarning() {} };
const STEPS = [
  ["Square lattice", "square", (data) => findSpatialNeighbors(data, quiet)],
  ["First ring, with grid detection", "hexagonal", (data) => findSpatialNeighbors(data, { method: "ring" })],
  ["15 nearest of scattered cells", "random", (data) => findSpatialNeighbors(data, { k: 15 })],
  ["All borders", "hexagonal", (data) => findBorders(data, { groupBy: "trueDomain" })],
  ["Layers by depth", "hexagonal", (data) => findDepthLayers(data, { groupBy: "trueDomain" })],
];

const rows = [];
for (const [name, layout, step] of STEPS) {
  const seconds = [];
  for (const cells of [SPOTS / 10, SPOTS / 10, SPOTS]) {
    const data = await simulate({ cells, genes: 200, types: 4, depth: 1, layout });
    seconds.push((await timed(() => step(data))).seconds);
  }
  const [, tenth, all] = seconds;
  rows.push([
    `${name}, ${figure(SPOTS)} spots`,
    `${figure(all)} s`,
    "",
    `${figure(all / tenth)} × a tenth`,
    "about 10",
  ]);
}
printMeasures(rows);
