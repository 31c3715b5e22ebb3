// The standard workflow, step by step: node examples/node/analyze.js OUTPUT_FOLDER [INPUT]
// Without an input, it simulates a tissue.
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  findClusters,
  findNeighbors,
  findVariableGenes,
  normalize,
  pca,
  qcMetrics,
  read,
  report,
  simulate,
  topMarkers,
  umap,
  wilcoxonAuc,
  write,
} from "cytosol";
import { plotEmbedding } from "cytosol/plot";

const [folder = "out", input] = process.argv.slice(2);

let data = await qcMetrics(input ? await read(input) : await simulate({ cells: 1000, genes: 2000 }));
data = data.filterCells((cell) => cell.nGenes >= 200 && cell.percentMito <= 10);
data = await normalize(data);
data = await findVariableGenes(data);
data = await pca(data, { components: 30 });
data = await findNeighbors(data, { dims: 20 });
data = await findClusters(data, { resolution: 0.5 });
data = await umap(data);
const markers = await wilcoxonAuc(data);
console.log(topMarkers(markers, { count: 1 }).select("group", "gene", "auc"));

await mkdir(folder, { recursive: true });
await write(data, join(folder, "data.h5ad"));
await write(markers, join(folder, "markers.csv"));
await (await plotEmbedding(data)).save(join(folder, "umap.png"));
await writeFile(join(folder, "report.html"), await report(data, { markers }));
console.log(`Results are in ${folder}`);
