// The reference's components and start, on the real positions.
import { Embedding } from "../../src/index.ts";
import { readReference } from "../support/shared.js";
import { readDlpfc, readMob } from "../support/tissue.js";

export const components = (rows) => rows.flatMap((row) => Array.from({ length: 15 }, (_, at) => row[`PC${at + 1}`]));

export async function referenceInput(name) {
  const rows = readReference(`bayesspace/${name === "mob" ? "mob_input.tsv" : "dlpfc_input.tsv.gz"}`);
  const data = (await (name === "mob" ? readMob() : readDlpfc())).selectCells(rows.map((row) => row.barcode));
  return data
    .with({ embeddings: { pca: new Embedding(components(rows), 15) } })
    .withCellColumns({ init: rows.map((row) => row.init) });
}
