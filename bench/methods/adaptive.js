// The adaptive workflow with MAST and enrichment, beside the four hours that tamlabscpipeline takes on data of this
// size: a stated baseline, not measured here. `--large` adds a run on 100,000 simulated cells.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { analyze, configure, qcMetrics, read, readGeneSets, simulate } from "cytosol";
import { benchmarkData } from "../data/index.js";
import { peakBytes } from "../machine.js";
import { figure, gigabytes, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const [CELLS, GENES] = small ? [400, 2000] : [5500, 17_000];
const ORIGINAL_SECONDS = 4 * 3600;
const HALLMARK = sharedPath("data/gsea-th1/mouse.hallmark.symbols.gmt");
const options = { adaptive: true, test: "mast", onWarning() {} };

async function geneSets({ genes }) {
  if (existsSync(HALLMARK))
    return { sets: await readGeneSets(HALLMARK), about: "the 50 mouse Hallmark sets, matched without letter case" };
  const symbols = genes.strings("symbol");
  const everyNth = (set) => symbols.filter((_, gene) => gene % (80 + 3 * set) === set);
  return {
    sets: new Map(Array.from({ length: 50 }, (_, set) => [`set${set}`, everyNth(set)])),
    about: "50 simulated sets",
  };
}

function fingerprint({ data, markers, enrichment, removed }) {
  const hash = createHash("sha256");
  for (const table of [data.cells, markers, enrichment, removed]) hash.update(table.toCsv());
  for (const { values } of Object.values(data.embeddings)) hash.update(values);
  return hash.digest("hex");
}

const { path, description } = await benchmarkData(CELLS);
const all = await qcMetrics(await read(path));
const counts = all.selectGenes(all.genes.sort("nCells", { descending: true }).head(GENES).strings("id"));
const { sets, about } = await geneSets(counts);
// No gene is dropped, so that all are tested.
const run = () => timed(() => analyze(counts, { ...options, sets, minCells: 0, minGenes: small ? 50 : 200 }));

const { result, seconds } = await run();
const size = `${CELLS.toLocaleString("en")} cells × ${GENES.toLocaleString("en")} genes`;
const rows = [
  speedup(`Adaptive workflow, MAST and enrichment: ${size}`, seconds, ORIGINAL_SECONDS).with(4, "300 s"),
  ...Object.entries(result.seconds).map(([stage, time]) => [`Of that, ${stage}`, `${figure(time)} s`]),
  ["Peak memory", gigabytes(peakBytes())],
];
configure({ threads: 3 });
rows.push([
  "The same bits on 2 and 3 threads",
  String(fingerprint((await run()).result) === fingerprint(result)),
  "",
  "",
  "true",
]);
configure({ threads: 2 });

if (process.argv.includes("--large")) {
  const cells = await simulate({ cells: 100_000 });
  const sample = Array.from({ length: cells.nCells }, (_, cell) => `lane${cell % 10}`);
  const large = await timed(() => analyze(cells.withCellColumns({ sample }), options));
  rows.push(["100,000 simulated cells in 10 samples, with MAST", `${figure(large.seconds)} s`]);
}

const clusters = result.data.cells.factor("cluster").levels.length;
console.log(
  `${description}; ${about}. ${result.removed.length} cells were removed, and ${clusters} clusters tested.\n`,
);
printMeasures(rows);
