// SCTransform beside Seurat's in the same run and at scale, and its accuracy; cell-cycle scores; JackStraw.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import {
  Dataset,
  denseMatrix,
  findVariableGenes,
  jackStraw,
  normalize,
  pca,
  qcMetrics,
  read,
  readTable,
  scoreCellCycle,
  sctransform,
} from "cytosol";
import { mean } from "../../test/support/statistics.js";
import { benchmarkData } from "../data/index.js";
import { figure, gigabytes, inOwnProcess, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";

const quiet = { onWarning() {} };
const reference = (name) => readTable(sharedPath(`reference/seurat-pbmc/${name}`), quiet);

function correlation(x, y) {
  const covariance = (a, b) => mean(a.map((value, i) => value * b[i])) - mean(a) * mean(b);
  return covariance(x, y) / Math.sqrt(covariance(x, x) * covariance(y, y));
}

async function besideSeurat() {
  const { path, description } = await benchmarkData(small ? 300 : 2700);
  const script = fileURLToPath(new URL("sctransform/seurat.R", import.meta.url));
  const baseline = Number(execFileSync("Rscript", [script, path], { stdio: ["ignore", "pipe", "inherit"] }));
  const data = await read(path);
  const rows = [];
  for (const version of [1, 2]) {
    const { seconds } = await timed(() => sctransform(data, { version }));
    rows.push(speedup(`SCTransform v${version} against Seurat's v1, ${description}`, seconds, baseline, 10));
  }
  return rows;
}

async function large() {
  const { path, description } = await benchmarkData(small ? 2700 : 100_000);
  const { result, peakBytes } = inOwnProcess(new URL("sctransform/at-scale.js", import.meta.url), "atScale", path);
  return [
    [`SCTransform v2, ${description}`, `${figure(result[0])} s`],
    ["PCA of its residuals", `${figure(result[1])} s`],
    ["Peak memory of both, with reading", gigabytes(peakBytes)],
  ];
}

async function onPbmc() {
  const counts = (await qcMetrics(await read(sharedPath("data/pbmc3k")))).filterGenes((gene) => gene.nCells >= 3);
  const cycle = await reference("cell_cycle.tsv.gz");
  const data = await normalize(counts.selectCells(cycle.strings("barcode")));
  const names = (await reference("vst.tsv.gz")).strings("gene");
  const rows = [];
  for (const version of [1, 2]) {
    const theirs = new Set(
      (await reference(`sct_v${version}_genes.tsv.gz`)).filter((gene) => gene.rank > 0).strings("gene"),
    );
    const ours = (await sctransform(data, { version })).genes.numbers("variable");
    const shared = names.filter((name, gene) => ours[gene] && theirs.has(name)).length;
    rows.push([
      `v${version}: variable genes shared with Seurat, of 3,000, pbmc3k`,
      shared.toLocaleString("en"),
      "",
      "",
      "2,900",
    ]);
  }
  const { cells } = await scoreCellCycle(data, quiet);
  for (const [ours, theirs] of [
    ["sScore", "S_score"],
    ["g2mScore", "G2M_score"],
  ]) {
    const [own, seeds] = [cells.numbers(ours), cycle.numbers(`${theirs}_seed2`)].map((scores) =>
      figure(correlation(scores, cycle.numbers(theirs))),
    );
    rows.push([`Correlation of ${ours} with Seurat's (original: its second seed)`, own, seeds, "", "0.97"]);
  }
  const reduced = await pca(await findVariableGenes(data));
  const replicates = small ? 10 : 100;
  const { seconds } = await timed(() => jackStraw(reduced, { permutations: replicates }));
  return [...rows, [`JackStraw, ${replicates} replicates, pbmc3k`, `${figure(seconds)} s`]];
}

async function onNoise() {
  const [nCells, nGenes] = [300, 600];
  const random = seeded(1);
  const found = [];
  for (let round = 0; round < (small ? 1 : 10); round++) {
    const values = Float64Array.from({ length: nCells * nGenes }, () => random() + random() + random());
    const data = new Dataset({ layers: { normalized: denseMatrix({ nCells, nGenes, values, kind: "log" }) } });
    const { genes } = await jackStraw(await pca(data, { genes: "all", components: 10 }));
    found.push(...genes.names.slice(2).flatMap((name) => [...genes.numbers(name)]));
  }
  const p = Float64Array.from(found).sort();
  const distance = p.reduce((most, value, at) => Math.max(most, Math.abs(value - at / p.length)), 0);
  return [
    [
      "JackStraw on simulated noise: share of p-values below 0.05",
      figure(mean(found.map((value) => value < 0.05))),
      "",
      "",
      "0.05",
    ],
    ["Their Kolmogorov distance from uniform", figure(distance)],
  ];
}

const accuracy = existsSync(sharedPath("reference")) ? onPbmc : async () => [];
printMeasures([...(await besideSeurat()), ...(await large()), ...(await accuracy()), ...(await onNoise())]);
