// AnnData as a Dataset. docs/formats.md says where each part comes from.
import { mapRecord } from "../../data/arrays.ts";
import { Dataset } from "../../data/dataset.ts";
import type { Assay, DatasetInput } from "../../data/dataset-parts.ts";
import { Embedding, type EmbeddingModel } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Graph } from "../../data/graph.ts";
import { Matrix } from "../../data/matrix.ts";
import type { Metadata, MetadataValue, ShapedArray, Step } from "../../data/metadata.ts";
import type { Platform, Section, Spatial } from "../../data/spatial.ts";
import type { Table } from "../../data/table.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Loaded, Reading } from "../format.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { inFile, noSuchGenome, unsupported } from "../problems.ts";
import { FORMAT_VERSION, freeName, GRAPH_NAMES, isUnchanged, nameOf, noteOf, POSITIONS } from "./notes.ts";
import { encodingOf, present, readFrame, unknownEncoding } from "./read-elements.ts";
import { readExpression } from "./read-expression.ts";
import { isMatrix, readGraph, readMatrix } from "./read-matrix.ts";
import { readMetadata } from "./read-metadata.ts";
import { readCells, readGenes } from "./read-tables.ts";

type Part = Embedding | Table | Matrix;

/** Parts by name. A name that is taken gets a suffix. */
class Named<Item> extends Map<string, Item> {
  add(name: string, item: Item): void {
    this.set(
      freeName(name, (other) => this.has(other)),
      item,
    );
  }

  get record(): Record<string, Item> {
    return Object.fromEntries(this);
  }
}

const membersOf = (root: Hdf5Node, name: string) => present(root, name)?.children() ?? [];
const ownEntry = (root: Hdf5Node, name: string) => root.get("uns")?.get("cytosol")?.get(name);

export function isH5ad(root: Hdf5Node): boolean {
  return root.get("obs") !== undefined && root.get("var") !== undefined;
}

function checkVersion(root: Hdf5Node): void {
  const { name } = root.file;
  if (root.require("obs").attribute("encoding-version") !== "0.2.0") {
    throw unsupported(
      name,
      "is in an encoding from before anndata 0.8. Open it in a current anndata, and save it again.",
    );
  }
  const version = ownEntry(root, "version")?.numbers()[0] ?? 0;
  if (version > FORMAT_VERSION) {
    throw unsupported(
      name,
      `is in cytosol's format ${version}, but this release reads up to ${FORMAT_VERSION}. Update cytosol.`,
    );
  }
}

/** The members of obsm or varm. */
async function readAligned(root: Hdf5Node, name: string, { scope, warn }: Reading): Promise<Map<Hdf5Node, Part>> {
  // scanpy may have replaced an embedding, and kept the model of the old one.
  const models = isUnchanged(root) ? ownEntry(root, "models")?.get(name) : undefined;
  const parts = new Map<Hdf5Node, Part>();
  for (const node of membersOf(root, name)) {
    const encoding = encodingOf(node);
    if (encoding === "dataframe") parts.set(node, readFrame(node).table);
    else if (isMatrix(node)) parts.set(node, await readMatrix(scope, node));
    else if (node.isGroup || !encoding.endsWith("array")) throw unknownEncoding(node);
    else if (node.shape.length > 2 || node.shape[1] === 0 || !["number", "boolean"].includes(node.type)) {
      warn(`${node.label} is left out, since it is not numbers in two dimensions.`);
    } else {
      const modelNode = models?.get(node.name);
      const model = modelNode && ((await readMetadata(scope, modelNode)) as EmbeddingModel);
      parts.set(node, new Embedding(node.numbers(), node.shape[1] ?? 1, model));
    }
    await scope.pause();
  }
  return parts;
}

function toSection({ images = {}, scalefactors = {} }: Metadata): Section {
  return {
    images: mapRecord(images as Record<string, ShapedArray>, ({ shape: [height, width, channels], values }) => ({
      width,
      height,
      channels,
      pixels: values as Uint8Array,
    })),
    scaleFactors: scalefactors as Record<string, number>,
  };
}

/** Also says whether uns/spatial went into it. */
async function readSlide(root: Hdf5Node, scope: Scope): Promise<[Pick<Spatial, "platform" | "sections">, boolean]> {
  const own = ownEntry(root, "spatial");
  const { platform = "other", hasSections } = own ? ((await readMetadata(scope, own)) as Metadata) : ({} as Metadata);
  const node = hasSections ? root.get("uns")?.get("spatial") : undefined;
  const entries = node ? ((await readMetadata(scope, node)) as Record<string, Metadata>) : {};
  const sections = root.file.guard("uns/spatial", () => mapRecord(entries, toSection));
  return [{ platform: platform as Platform, sections }, node !== undefined];
}

/** Sorts obsm into embeddings, positions, assays and the rest. */
async function readCellParts(root: Hdf5Node, reading: Reading) {
  const [embeddings, assays, cellMatrices] = [new Named<Embedding>(), new Named<Assay>(), new Named<Table | Matrix>()];
  const obsm = await readAligned(root, "obsm", reading);
  const takePositions = (name: string) => {
    const [node, part] = [...obsm].find(([node]) => node.name === name) ?? [];
    if (!node || !(part instanceof Embedding) || (part.dims !== 2 && !isUnchanged(root))) return undefined;
    obsm.delete(node);
    return part;
  };
  const pixel = takePositions(POSITIONS.pixel);
  const array = pixel && takePositions(POSITIONS.array);
  for (const [node, part] of obsm) {
    const featureNode = ownEntry(root, "assays")?.get(node.name);
    const genes = featureNode && readGenes(featureNode);
    // Once anndata has dropped the notes, a dense assay looks like an embedding, and stays one.
    if (part instanceof Embedding) embeddings.add(nameOf(node, node.name.replace(/^X_(?=.)/, "")), part);
    else if (part instanceof Matrix && part.nGenes === genes?.length) assays.add(nameOf(node), { matrix: part, genes });
    else cellMatrices.add(nameOf(node), part);
  }
  const positions = pixel && { pixel, ...(array && { array }) };
  return { positions, embeddings: embeddings.record, assays: assays.record, cellMatrices: cellMatrices.record };
}

async function readGraphs(scope: Scope, nodes: Hdf5Node[], nNodes: number, names?: Map<string, string>) {
  const graphs = new Named<Graph>();
  for (const node of nodes) {
    const usual = [...(names ?? [])].find(([, stored]) => stored === node.name)?.[0];
    graphs.add(nameOf(node, usual), await readGraph(scope, node, nNodes));
    await scope.pause();
  }
  return graphs.record;
}

async function readHistory(root: Hdf5Node, scope: Scope): Promise<Step[]> {
  const node = ownEntry(root, "history");
  // After anndata has saved it, the list is a dict with the keys "0", "1" and so on.
  const steps = Object.values((node && (await readMetadata(scope, node))) ?? []);
  return steps.filter((step) => typeof step?.step === "string");
}

async function readAnnotations(
  root: Hdf5Node,
  reading: Reading,
  nCells: number,
  nGenes: number,
): Promise<DatasetInput> {
  const { scope } = reading;
  const { positions, ...cellParts } = await readCellParts(root, reading);
  const [slide, hasSections] = positions ? await readSlide(root, scope) : [];
  const metadata = new Named<MetadataValue>();
  for (const node of membersOf(root, "uns")) {
    if (node.name === "cytosol" || (node.name === "spatial" && hasSections) || noteOf(node).derived) continue;
    metadata.add(nameOf(node), await readMetadata(scope, node));
  }
  const varm = await readAligned(root, "varm", reading);
  return {
    ...cellParts,
    spatial: positions && slide && { ...slide, ...positions },
    geneMatrices: Object.fromEntries([...varm].map(([node, part]) => [nameOf(node), part])),
    graphs: await readGraphs(scope, membersOf(root, "obsp"), nCells, GRAPH_NAMES),
    geneGraphs: await readGraphs(scope, membersOf(root, "varp"), nGenes),
    metadata: metadata.record,
    history: await readHistory(root, scope),
  };
}

export async function readH5ad(root: Hdf5Node, reading: Reading): Promise<Loaded> {
  const { control } = reading.scope;
  const { name } = root.file;
  checkVersion(root);
  if (reading.genome !== undefined) throw noSuchGenome(name, reading.genome);
  try {
    const cells = readCells(root.require("obs"));
    const genes = readGenes(root.require("var"));
    const { parts, ...found } = await control.part(0, 0.9, () => readExpression(root, reading, { cells, genes }));
    const annotations = await control.part(0.9, 0.99, () => readAnnotations(root, reading, cells.length, genes.length));
    return { format: "h5ad", data: new Dataset({ cells, genes, ...parts, ...annotations }), ...found };
  } catch (error) {
    const isUnplaced = error instanceof CytosolError && error.code === "BAD_DATA" && !error.message.startsWith(name);
    throw isUnplaced ? inFile(name, error) : error;
  }
}
