import { writeFileSync } from "node:fs";
import { analyze, configure, read, version } from "cytosol";
import { peakBytes } from "../machine.js";
import { describeModularity, describeRecall } from "./quality.js";

const [input, threads, output] = process.argv.slice(2);
configure({ threads: Number(threads) });

const start = performance.now();
const counts = await read(input);
const readSeconds = (performance.now() - start) / 1000;
const { data, seconds } = await analyze(counts, { epochs: 200 });

const result = {
  version: `cytosol ${version}`,
  seconds: { read: readSeconds, ...seconds },
  peakBytes: peakBytes(),
  cells: data.nCells,
  clusters: data.cells.factor("cluster").levels.length,
  notes: [describeRecall(data), await describeModularity(data)],
};
writeFileSync(output, JSON.stringify(result));
