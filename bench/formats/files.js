// The benchmark's counts in each format, made on first use.
import { execFileSync } from "node:child_process";
import { createWriteStream, existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { fileURLToPath } from "node:url";
import { createGzip, gzipSync } from "node:zlib";
import { read, write } from "cytosol";
import { benchmarkData } from "../data/index.js";

function* matrixLines({ counts, nGenes, nCells }) {
  const { blocks, starts } = counts.storage;
  const entries = blocks.reduce((sum, { values }) => sum + values.length, 0);
  yield `%%MatrixMarket matrix coordinate integer general\n${nGenes} ${nCells} ${entries}\n`;
  for (const [block, { nCells: size, offsets, genes, values }] of blocks.entries()) {
    for (let cell = 0; cell < size; cell++) {
      const column = ` ${starts[block] + cell + 1} `;
      let lines = "";
      for (let k = offsets[cell]; k < offsets[cell + 1]; k++) lines += `${genes[k] + 1}${column}${values[k]}\n`;
      yield lines;
    }
  }
}

async function writeFolder(source, folder) {
  const data = await read(source);
  mkdirSync(folder, { recursive: true });
  const save = (name, lines) => writeFileSync(join(folder, name), gzipSync(`${lines.join("\n")}\n`));
  save("barcodes.tsv.gz", data.cells.strings("barcode"));
  save(
    "features.tsv.gz",
    Array.from(data.genes, ({ id, symbol }) => `${id}\t${symbol}\tGene Expression`),
  );
  await pipeline(matrixLines(data), createGzip({ level: 4 }), createWriteStream(join(folder, "matrix.mtx.gz")));
}

const makeSeurat = fileURLToPath(new URL("make-seurat.R", import.meta.url));

export async function formatFiles(cells, withSeurat) {
  const { path: source, description } = await benchmarkData(cells);
  async function made(ending, make) {
    const [path, partial] = ["", ".partial"].map((infix) => source.replace(/\.h5$/, infix + ending));
    if (existsSync(path)) return path;
    console.error(`Writing ${path}`);
    await make(partial);
    renameSync(partial, path);
    return path;
  }
  const paths = {
    "10x .h5": source,
    "mtx.gz": await made("-mtx", (path) => writeFolder(source, path)),
    h5ad: await made(".h5ad", async (path) => write(await read(source), path)),
  };
  if (withSeurat) paths.rds = await made(".rds", (path) => execFileSync("Rscript", [makeSeurat, source, path]));
  return { paths, description };
}
