import { mkdtempSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { analyze, merge, read, write } from "cytosol";
import { peakBytes } from "../machine.js";
import { timed } from "../measure.js";
import { cachePath } from "../paths.js";
import { describeRecall } from "../peers/quality.js";

async function readAll(paths) {
  const samples = [];
  for (const path of paths) samples.push(await read(path));
  return samples.length > 1 ? merge(samples) : samples[0];
}

const total = (items, measure) => items.reduce((sum, item) => sum + measure(item), 0);

/** From Cell Ranger files to markers and a saved .h5ad, which is then removed. */
export async function fromFileToFile(paths) {
  const folder = mkdtempSync(cachePath("scale-"));
  try {
    const reading = await timed(() => readAll(paths));
    const { data, seconds } = await analyze(reading.result, { epochs: 200 });
    const saved = join(folder, "data.h5ad");
    const writing = await timed(() => write(data, saved));
    const { blocks } = data.counts.storage;
    return {
      seconds: { read: reading.seconds, ...seconds, write: writing.seconds },
      peakBytes: peakBytes(),
      cells: reading.result.nCells,
      nonzeros: total(blocks, ({ values }) => values.length),
      matrixBytes: total(blocks, ({ genes, values }) => genes.byteLength + values.byteLength),
      fileBytes: statSync(saved).size,
      clusters: data.cells.factor("cluster").levels.length,
      recall: describeRecall(data),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
