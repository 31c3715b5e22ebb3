// Annotation: accuracy by lineage on real data, and time and memory on 50,000 cells.
import { existsSync } from "node:fs";
import { annotateCells, annotateClusters, annotationOf, Embedding, Factor, normalize, read } from "cytosol";
import { benchmarkData } from "../data/index.js";
import { labelledData } from "../data/labelled.js";
import { forgetPeak, peakBytes } from "../machine.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";

const CELLS = small ? 2000 : 50_000;
const TYPES = 40;
const quiet = { onWarning() {} };
const percent = (share) => `${(100 * share).toFixed(1)}%`;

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

/** The share of clusters that get a label when every marker is swapped for a random gene. */
async function labelledByChance(data, list) {
  const [random, symbols] = [seeded(2), data.genes.strings("symbol")];
  const statuses = [];
  for (let repeat = 0; repeat < (small ? 1 : 100); repeat++) {
    const gene = Array.from(list, () => symbols[Math.floor(symbols.length * random())]);
    const { groups } = annotationOf(await annotateClusters(data, list.with({ gene }), quiet));
    statuses.push(...groups.strings("status"));
  }
  return statuses.filter((status) => status === "ok").length / statuses.length;
}

async function accuracy() {
  const rows = [];
  for await (const { name, data, lists, isRight } of labelledData()) {
    const hasTarget = /pbmc3k|kang/.test(name);
    for (const [source, list] of Object.entries(lists)) {
      const add = async (measure, annotate, options, slimr, target = "") => {
        const [ours, theirs] = [
          await annotate(data, list, { ...quiet, ...options }),
          await annotate(data, list, { ...quiet, ...options, method: slimr }),
        ];
        const share = ({ cells }, test) => percent(cells.where(test).length / cells.length);
        const right = (result) => share(result, (cell) => isRight(cell.label, cell.cellType));
        const open = share(ours, (cell) => cell.cellType === "Unassigned");
        rows.push([`${name}, ${source}, ${measure}`, `${right(ours)} (${open} unassigned)`, right(theirs), "", target]);
      };
      await add("by cluster", annotateClusters, {}, "slimr", hasTarget ? "90%" : "");
      if (hasTarget) await add("per cell, smoothed", annotateCells, { smooth: true }, "weighted");
      if (name === "pbmc3k")
        rows.push([
          `${name}, ${source} of random genes: labelled`,
          percent(await labelledByChance(data, list)),
          "",
          "",
          "",
        ]);
    }
  }
  return rows;
}

printMeasures([...(await atScale()), ...(existsSync(sharedPath("reference/slimr")) ? await accuracy() : [])]);
