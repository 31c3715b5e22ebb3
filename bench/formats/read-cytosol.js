import { configure, read } from "cytosol";
import { peakBytes } from "../machine.js";

const [path, threads] = process.argv.slice(2);
configure({ threads: Number(threads) });

const before = process.memoryUsage.rss();
const start = performance.now();
const { counts } = await read(path, { onWarning() {} });
const seconds = (performance.now() - start) / 1000;

const arrays = counts.storage.blocks.flatMap(({ offsets, genes, values }) => [offsets, genes, values]);
const matrixBytes = arrays.reduce((sum, array) => sum + (array?.byteLength ?? 0), 0);
console.log(JSON.stringify({ seconds, matrixBytes, addedBytes: peakBytes() - before }));
