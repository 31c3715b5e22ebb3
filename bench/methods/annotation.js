// Annotation: accuracy by lineage on two real data sets, and time and memory on 50,000 cells.
import { existsSync } from "node:fs";
import {
  analyze,
  annotateCells,
  annotateClusters,
  Embedding,
  Factor,
  normalize,
  qcMetrics,
  read,
  readMarkers,
  readTable,
} from "cytosol";
import { benchmarkData } from "../data/index.js";
import { forgetPeak, peakBytes } from "../machine.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";

const CELLS = small ? 2000 : 50_000;
const TYPES = 40;
const quiet = { onWarning() {} };
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const KANG_LINEAGES = { "CD4 T cells": "T", "CD14+ Monocytes": "Mono", "B cells": "B", "NK cells": "NK" };

/** Only the time matters here, so groups, markers and the map are random. */
async function atScale() {
  const { path, description } = await benchmarkData(CELLS);
  const random = seeded(1);
  const counts = await normalize(await read(path));
  const ids = counts.genes.strings("id");
  const pick = () => ids[Math.floor(ids.length * random())];
  const list = Object.fromEntries(
    Array.from({ length: TYPES }, (_, type) => [`type${type}`, Array.from({ length: 50 }, pick)]),
  );
  const data = counts
    .with({
      embeddings: {
        umap: new Embedding(
          Float32Array.from({ length: 2 * CELLS }, () => 20 * random()),
          2,
        ),
      },
    })
    .withCellColumns({ cluster: Factor.from(Array.from({ length: CELLS }, () => Math.floor(20 * random()))) });
  forgetPeak();
  const resident = process.memoryUsage().rss;
  const rows = [];
  for (const [annotate, mode, methods, options, baseline, target] of [
    [annotateClusters, "20 clusters", ["enrichment", "slimr"], {}, 10, 1],
    [annotateCells, "per cell, smoothed", ["enrichment", "weighted", "aucell"], { smooth: true }, 120, 5],
  ]) {
    for (const method of methods) {
      const { seconds } = await timed(() => annotate(data, list, { ...quiet, ...options, method }));
      rows.push([
        ...speedup(`${TYPES} types of 50 genes, ${mode}, ${method}: ${description}`, seconds, baseline).slice(0, 4),
        `under ${target} s`,
      ]);
    }
  }
  const beyond = `${figure((peakBytes() - resident) / 1e6)} MB`;
  return [...rows, ["Peak memory beyond the data", beyond, "", "", "300 MB"]];
}

async function pbmc() {
  const cells = await readTable(sharedPath("reference/slimr/input_cells.tsv"));
  const all = (await qcMetrics(await read(sharedPath("data/pbmc3k")))).filterGenes((gene) => gene.nCells >= 3);
  const umap = new Embedding(
    [...cells].flatMap((cell) => [cell.UMAP_1, cell.UMAP_2]),
    2,
  );
  const data = all.selectCells(cells.strings("barcode")).with({ embeddings: { umap } });
  return normalize(data.withCellColumns({ cluster: cells.factor("cluster"), label: cells.column("label") }));
}

async function kang() {
  const labels = await readTable(sharedPath("data/kang-pbmc-8k/labels.tsv"));
  const data = (await read(sharedPath("data/kang-pbmc-8k"))).withCellColumns({ label: labels.column("cell_type") });
  return (await analyze(data, quiet)).data;
}

async function accuracy() {
  const map = await readTable(sharedPath("reference/slimr/lineage_map.tsv"));
  const lineages = new Map([
    ...Array.from(map, ({ name, lineage }) => [name, lineage]),
    ...Object.entries(KANG_LINEAGES),
  ]);
  const right = ({ cells }) =>
    percent(cells.where((cell) => lineages.get(cell.cellType) === lineages.get(cell.label)).length / cells.length);
  const rows = [];
  for (const [source, data] of Object.entries({ pbmc3k: await pbmc(), "kang-pbmc-8k": await kang() })) {
    for (const name of ["panglao", "cellmarker"]) {
      const list = await readMarkers(sharedPath(`reference/slimr/lists/${name}.tsv`), quiet);
      const add = async (measure, annotate, options, slimr, target = "", markers = list) => {
        const run = async (method) => right(await annotate(data, markers, { ...quiet, ...options, method }));
        rows.push([
          `Lineage right, ${source}, ${name}, ${measure}`,
          await run(),
          `${await run(slimr)} (SlimR's scoring)`,
          "",
          target,
        ]);
      };
      await add("by cluster", annotateClusters, {}, "slimr", "90%");
      if (list.has("counts"))
        await add("by cluster, without counts", annotateClusters, {}, "slimr", "", list.without("counts"));
      await add("by published label", annotateClusters, { groupBy: "label" }, "slimr");
      await add("per cell", annotateCells, {}, "weighted");
      await add("per cell, smoothed", annotateCells, { smooth: true }, "weighted");
    }
  }
  return rows;
}

printMeasures([...(await atScale()), ...(existsSync(sharedPath("reference/slimr")) ? await accuracy() : [])]);
