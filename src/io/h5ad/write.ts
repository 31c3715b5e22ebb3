// A Dataset as AnnData. docs/formats.md says where each part goes.
import { mapRecord } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Embedding } from "../../data/embedding.ts";
import type { Graph } from "../../data/graph.ts";
import { Matrix } from "../../data/matrix.ts";
import type { Metadata } from "../../data/metadata.ts";
import { Key } from "../../data/require.ts";
import type { Section } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import { version } from "../../engine/generated/version.ts";
import type { Scope } from "../../engine/scope.ts";
import type { WriteAt } from "../../platform/files.ts";
import { Hdf5Writer, type NewGroup, type NewObject } from "../hdf5/writer.ts";
import { FORMAT_VERSION, freeName, GRAPH_NAMES, POSITIONS, withNote } from "./notes.ts";
import { addMember, encoded, group, writeColumn, writeScalar, writeTable } from "./write-elements.ts";
import { sameSelection, type Writing, writeGraph, writeMatrix } from "./write-matrix.ts";
import { writeMetadata } from "./write-metadata.ts";

/** Symbols, with "-1", "-2" and so on after repeats, as scanpy names genes. */
export function geneNames(genes: Table): string[] {
  const symbols = genes.strings("symbol");
  const taken = new Set(symbols);
  const seen = new Set<string>();
  return symbols.map((symbol) => {
    const name = seen.has(symbol) ? freeName(symbol, (other) => taken.has(other), "-") : symbol;
    seen.add(symbol);
    taken.add(name);
    return name;
  });
}

function writeGenes(writer: Hdf5Writer, genes: Table): NewGroup {
  const renamed = new Map(genes.has("gene_ids") ? [] : [["id", "gene_ids"]]);
  return writeTable(writer, genes, { index: geneNames(genes), renamed });
}

/** X, layers and raw. A log-normalised view of the counts is written out in full, and its totals are added to `totals`. */
async function writeExpression(writing: Writing, data: Dataset, totals: NewGroup): Promise<Record<string, NewObject>> {
  const { counts, raw } = data;
  const matrices = Object.entries(data.layers);
  if (counts) matrices.unshift(["counts", counts]);
  const main = [Key.normalized, matrices[0]?.[0]].find((wanted) => matrices.some(([name]) => name === wanted));
  const shares = matrices.length + Number(raw !== undefined);
  const write = (matrix: Matrix, at: number) =>
    writing.scope.control.part(at / shares, (at + 1) / shares, () => writeMatrix(writing, matrix));

  const layers = group("dict");
  const members: Record<string, NewObject> = { layers };
  for (const [at, [name, matrix]] of matrices.entries()) {
    const element = await write(matrix, at);
    const { logNormalization } = matrix;
    if (logNormalization && counts && !counts.logNormalization && sameSelection(matrix, counts)) {
      const stored = addMember(totals, name, writeColumn(writing.writer, logNormalization.totals));
      withNote(element, { logOfCounts: { totals: stored, scaleFactor: logNormalization.scaleFactor } });
    }
    if (name === main) members.X = withNote(element, { name });
    if (name !== main || name === "counts") addMember(layers, name, element);
  }
  if (raw) {
    const X = await write(raw.matrix, shares - 1);
    const varm = new AlignedParts(writing, geneNames(raw.genes));
    for (const [name, part] of Object.entries(raw.geneMatrices ?? {})) await varm.add(name, part);
    members.raw = group("raw", { X, var: writeGenes(writing.writer, raw.genes), varm: varm.parts });
  }
  return members;
}

/** obsm or varm, and the models of its embeddings. */
class AlignedParts {
  readonly parts = group("dict");
  readonly models = group("dict");
  readonly #writing: Writing;
  readonly #index: string[];

  constructor(writing: Writing, index: string[]) {
    this.#writing = writing;
    this.#index = index;
  }

  /** Returns the stored name. */
  async add(name: string, part: Embedding | Table | Matrix, naming?: Parameters<typeof addMember>[3]): Promise<string> {
    const stored = addMember(this.parts, name, await this.#write(part), naming);
    if (part instanceof Embedding && part.model) {
      this.models.members.set(stored, await writeMetadata(this.#writing, part.model, [name, "model"]));
    }
    await this.#writing.scope.pause();
    return stored;
  }

  async #write(part: Embedding | Table | Matrix): Promise<NewObject> {
    const { writer } = this.#writing;
    if (part instanceof Embedding) return encoded("array", writer.numbers(part.values, [part.length, part.dims]));
    return part instanceof Matrix ? writeMatrix(this.#writing, part) : writeTable(writer, part, { index: this.#index });
  }
}

function writeGraphs(
  writer: Hdf5Writer,
  graphs: Readonly<Record<string, Graph>>,
  names?: Map<string, string>,
): NewGroup {
  const dict = group("dict");
  for (const [name, graph] of Object.entries(graphs)) {
    const reserved = [...(names ?? [])].flatMap(([own, stored]) => (own !== name && own in graphs ? [stored] : []));
    const element = withNote(writeGraph(writer, graph), { name });
    addMember(dict, name, element, { as: names?.get(name), reserved });
  }
  return dict;
}

/** What scanpy's tools look for before they use the graphs. */
function neighborsEntry({ graphs }: Dataset): Metadata {
  const knn: Graph | undefined = graphs[Key.knn];
  const size = knn && { n_neighbors: Math.ceil(knn.nEdges / Math.max(1, knn.nNodes)) };
  return {
    connectivities_key: GRAPH_NAMES.get(Key.snn),
    distances_key: GRAPH_NAMES.get(Key.knn),
    params: { method: "cytosol", ...size },
  };
}

function sectionEntry({ images, scaleFactors, metadata }: Section): Metadata {
  return {
    images: mapRecord(images, ({ height, width, channels, pixels }) => ({
      shape: [height, width, channels],
      values: pixels,
    })),
    scalefactors: scaleFactors,
    ...(metadata && { metadata }),
  };
}

async function writeUns(writing: Writing, data: Dataset, own: Record<string, NewObject>): Promise<NewGroup> {
  const { metadata, spatial, graphs, history } = data;
  const { writer } = writing;
  const cytosol = group("dict", {
    version: writeScalar(writer, FORMAT_VERSION),
    release: writeScalar(writer, version),
    history: await writeMetadata(writing, history, ["history"]),
    ...own,
  });
  const uns = group("dict", { cytosol });
  if (spatial) {
    const hasSections = Object.keys(spatial.sections).length > 0;
    cytosol.members.set("spatial", await writeMetadata(writing, { platform: spatial.platform, hasSections }, []));
    const sections = mapRecord(spatial.sections, sectionEntry);
    if (hasSections) uns.members.set("spatial", await writeMetadata(writing, sections, ["spatial"]));
  }
  for (const [key, value] of Object.entries(metadata)) {
    addMember(uns, key, await writeMetadata(writing, value, ["metadata", key]));
  }
  if (Key.snn in graphs && !uns.members.has("neighbors")) {
    uns.members.set("neighbors", withNote(await writeMetadata(writing, neighborsEntry(data), []), { derived: true }));
  }
  return uns;
}

async function writeAnnotations(writing: Writing, data: Dataset, totals: NewGroup): Promise<Record<string, NewObject>> {
  const { writer } = writing;
  const barcodes = data.cells.strings("barcode");
  const obsm = new AlignedParts(writing, barcodes);
  const varm = new AlignedParts(writing, geneNames(data.genes));
  const assays = group("dict");
  const reserved = Object.values(POSITIONS);
  if (data.spatial) await obsm.add(POSITIONS.pixel, data.spatial.pixel);
  if (data.spatial?.array) await obsm.add(POSITIONS.array, data.spatial.array);
  for (const [name, embedding] of Object.entries(data.embeddings)) await obsm.add(name, embedding, { as: `X_${name}` });
  for (const [name, { matrix, genes }] of Object.entries(data.assays)) {
    assays.members.set(await obsm.add(name, matrix, { reserved }), writeGenes(writer, genes));
  }
  for (const [name, part] of Object.entries(data.cellMatrices)) await obsm.add(name, part, { reserved });
  for (const [name, part] of Object.entries(data.geneMatrices)) await varm.add(name, part);
  const models = group("dict", { obsm: obsm.models, varm: varm.models });
  return {
    obs: writeTable(writer, data.cells, { index: barcodes, indexColumn: "barcode" }),
    var: writeGenes(writer, data.genes),
    obsm: obsm.parts,
    varm: varm.parts,
    obsp: writeGraphs(writer, data.graphs, GRAPH_NAMES),
    varp: writeGraphs(writer, data.geneGraphs),
    uns: await writeUns(writing, data, { totals, assays, models }),
  };
}

/** Returns the file's size. */
export async function writeH5ad(scope: Scope, data: Dataset, writeAt: WriteAt, compress: boolean): Promise<number> {
  const writing = { scope, writer: new Hdf5Writer(writeAt), compress, patterns: [] };
  const totals = group("dict");
  const expression = await scope.control.part(0, 0.9, () => writeExpression(writing, data, totals));
  const annotations = await scope.control.part(0.9, 0.99, () => writeAnnotations(writing, data, totals));
  return writing.writer.finish(withNote(group("anndata", { ...expression, ...annotations }), {}));
}
