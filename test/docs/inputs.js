// The files that the examples read, by the name that they use. A page gets those whose names stand in its code.
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeVisiumHd } from "../../bench/data/visium-hd.js";
import { analyze, Table, write } from "../../src/index.ts";
import { simulateStudy } from "../geomx/study.js";
import * as R from "../io/r-writer.js";
import { workbook } from "../io/tables.js";
import { toCells } from "../support/matrices.js";
import { quiet } from "../support/warnings.js";
import { ROOT } from "./manual.js";
import { binReference, bins, cells, droplets, hashed, markersOfTypes, spots, study } from "./tissues.js";

const saved = (make) => async (path) => write(await make(), path, quiet);
const file = (make) => async (path) => writeFileSync(path, await make(), { mode: 0o755 });
const analyzed = (make) => saved(async () => (await analyze(await make(), quiet)).data);

const half = (which) => async () => (await cells()).filterCells((_, cell) => cell % 2 === which);

async function seurat(data, columns = {}) {
  const names = [data.genes.strings("symbol"), data.cells.strings("barcode")];
  const counts = await toCells(data.counts);
  const antibodies = counts.map((cell) => cell.slice(0, 2));
  const assays = {
    RNA: R.s4("Assay", { counts: R.sparse(counts, names) }),
    ADT: R.s4("Assay", { counts: R.sparse(antibodies, [["CD3", "CD19"], names[1]]) }),
  };
  const about = Object.entries(columns).map(([name, column]) => [name, R.strings(data.cells.strings(column))]);
  return R.s4("Seurat", { assays: R.namedList(assays), "meta.data": R.frame(Object.fromEntries(about), names[1]) });
}

async function positions() {
  const { cells, spatial } = await spots();
  return new Table({ barcode: cells.column("barcode"), x: spatial.pixel.dimension(0), y: spatial.pixel.dimension(1) });
}

async function markerTable() {
  const rows = (await markersOfTypes()).flatMap(([cellType, genes]) => genes.map((gene) => ({ cellType, gene })));
  return Table.fromRows(rows);
}

const geneSets = async (prefix) =>
  (await markersOfTypes()).map(([type, genes]) => `${[prefix + type, "simulated", ...genes].join("\t")}\n`).join("");

export const INPUTS = {
  "filtered_feature_bc_matrix.h5": saved(cells),
  "raw_feature_bc_matrix.h5": saved(droplets),
  "hashed.h5": saved(async () => (await hashed()).data),
  "control.h5": saved(half(0)),
  "treated.h5ad": saved(half(1)),
  "*/outs/filtered_feature_bc_matrix.h5": async (pattern) => {
    for (const which of [0, 1]) {
      const path = pattern.replace("/*/", `/sample${which}/`);
      mkdirSync(dirname(path), { recursive: true });
      await saved(half(which))(path);
    }
  },
  "clustered.h5ad": analyzed(cells),
  "study.h5ad": saved(study),
  "study.rds": file(async () =>
    R.rds(
      await seurat(await study(), { "orig.ident": "donor", treatment: "treatment", poor: "poor", type: "cellType" }),
    ),
  ),
  "study.RData": file(async () => R.rda({ samples: R.namedList({ day1: await seurat(await cells()) }) })),
  "atlas.h5ad": saved(study),
  outs: saved(spots),
  "section.h5ad": analyzed(async () => {
    const data = await spots();
    return data.withCellColumns({ layer: data.cells.strings("trueDomain").map((name) => `L${+name.at(-1) + 1}`) });
  }),
  "hd/outs": async (path) => writeVisiumHd(path, await bins(), 16),
  "reference.h5ad": saved(binReference),
  "counts.tsv.gz": saved(spots),
  "positions.csv": saved(positions),
  "expression.txt": saved(async () => {
    const data = (await spots()).filterGenes((_, gene) => gene < 30);
    return data.withGeneColumns({ id: data.genes.strings("symbol") });
  }),
  "positions.txt": saved(positions),
  "annotations.xlsx": file(async () => {
    const rows = Array.from((await spots()).cells, ({ barcode, cellType }) => [barcode, cellType]);
    return workbook({ cells: [["barcode", "cellType"], ...rows] });
  }),
  "geomx_counts.txt": (path) => write(simulateStudy().counts, path, { format: "tsv" }),
  "geomx_segments.txt": (path) => write(simulateStudy().samples, path, { format: "tsv" }),
  "panel.csv": saved(markerTable),
  "reactome.gmt": file(() => geneSets("PATHWAY_")),
  "01_input_qc.yaml": (path) => copyFileSync(join(ROOT, "test/fixtures/qc/01_input_qc.yaml"), path),
  "./fit.js": file(() => "export const fit = (gene) => gene.length;"),
  "./align.sh": file(() => "#!/bin/sh\n"),
};

/** Stand-ins for the two downloads that have no checksum. */
export async function writeCache(folder) {
  mkdirSync(folder);
  writeFileSync(join(folder, "h.all.v2024.1.Hs.symbols.gmt"), await geneSets("HALLMARK_"));
  const header = "species tissue_class tissue_type cancer_type cell_type cell_name marker Symbol".split(" ");
  const about = ["Human", "Blood", "Peripheral blood", "Normal", "Normal cell"];
  const rows = Array.from(await markerTable(), ({ cellType, gene }) => [...about, `${cellType} cell`, gene, gene]);
  writeFileSync(join(folder, "Cell_marker_Human.xlsx"), workbook({ human: [header, ...rows] }));
}
