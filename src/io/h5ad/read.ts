// AnnData as a Dataset. docs/formats.md says where each part comes from.
import { Dataset } from "../../data/dataset.ts";
import type { Assay, DatasetInput } from "../../data/dataset-parts.ts";
import { Embedding, type EmbeddingModel } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Graph } from "../../data/graph.ts";
import { Matrix } from "../../data/matrix.ts";
import type { Metadata, MetadataValue, Step } from "../../data/metadata.ts";
import type { Platform } from "../../data/spatial.ts";
import { Table } from "../../data/table.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Loaded, Reading } from "../format.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { inFile, noSuchGenome, unsupported } from "../problems.ts";
import { isLevels, readRecordEmbeddings } from "./legacy.ts";
import { FORMAT_VERSION, freeName, GRAPH_NAMES, isUnchanged, nameOf, noteOf, POSITIONS } from "./notes.ts";
import { encodingOf, ifPossible, present, readFrame, unknownEncoding } from "./read-elements.ts";
import { ofRaw, readExpression } from "./read-expression.ts";
import { isMatrix, isSparse, readGraph, readMatrix } from "./read-matrix.ts";
import { readMetadata } from "./read-metadata.ts";
import { guessPlatform, pointsOf, toSections, withSamples } from "./read-spatial.ts";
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
  const version = ownEntry(root, "version")?.numbers()[0] ?? 0;
  if (version > FORMAT_VERSION) {
    throw unsupported(
      root.file.name,
      `is in cytosol's format ${version}, but this release reads up to ${FORMAT_VERSION}. Update cytosol.`,
    );
  }
}

/** A member of obsm or varm. */
interface Aligned {
  stored: string;
  /** Its name in the Dataset, where that was noted. */
  noted?: string;
  part: Part;
}

async function readPart(node: Hdf5Node, reading: Reading, modelNode: Hdf5Node | undefined): Promise<Part | undefined> {
  const encoding = encodingOf(node);
  if (encoding === "dataframe") return readFrame(node).table;
  if (isMatrix(node)) return readMatrix(reading.scope, node);
  if (node.isGroup || !encoding.endsWith("array")) throw unknownEncoding(node);
  if (node.shape.length > 2 || node.shape[1] === 0 || !["number", "boolean"].includes(node.type)) {
    return void reading.warn(`${node.label} is left out, since it is not numbers in two dimensions.`);
  }
  const model = modelNode && ((await readMetadata(reading, modelNode)) as EmbeddingModel);
  return new Embedding(node.numbers(), node.shape[1] ?? 1, model);
}

async function readAligned(root: Hdf5Node, parent: Hdf5Node | undefined, reading: Reading): Promise<Aligned[]> {
  if (!parent) return [];
  if (!parent.isGroup) return readRecordEmbeddings(parent).map(([stored, part]) => ({ stored, part }));
  // scanpy may have replaced an embedding, and kept the model of the old one.
  const models = isUnchanged(root) ? ownEntry(root, "models")?.get(parent.path) : undefined;
  const parts: Aligned[] = [];
  for (const node of parent.children()) {
    const part = await ifPossible(node, reading.warn, () => readPart(node, reading, models?.get(node.name)));
    if (part) parts.push({ stored: node.name, noted: noteOf(node).name, part });
    await reading.scope.pause();
  }
  return parts;
}

async function readGeneMatrices(root: Hdf5Node, varm: Hdf5Node | undefined, reading: Reading) {
  const parts = await readAligned(root, varm, reading);
  return Object.fromEntries(parts.map(({ stored, noted, part }) => [noted ?? stored, part]));
}

/** Sorts obsm into embeddings, positions, assays and the rest. */
async function readCellParts(root: Hdf5Node, reading: Reading) {
  const [embeddings, assays, cellMatrices] = [new Named<Embedding>(), new Named<Assay>(), new Named<Table | Matrix>()];
  const obsm = new Set(await readAligned(root, present(root, "obsm"), reading));
  const takePositions = (name: string) => {
    const found = [...obsm].find(({ stored }) => stored === name);
    const part = found?.part instanceof Table ? pointsOf(found.part, found.part.names) : found?.part;
    if (!found || !(part instanceof Embedding) || (part.dims !== 2 && !isUnchanged(root))) return undefined;
    obsm.delete(found);
    return part;
  };
  const pixel = takePositions(POSITIONS.pixel) ?? (ownEntry(root, "version") ? undefined : takePositions("X_spatial"));
  const array = pixel && takePositions(POSITIONS.array);
  for (const { stored, noted, part } of obsm) {
    const featureNode = ownEntry(root, "assays")?.get(stored);
    const genes = featureNode && readGenes(featureNode);
    // Once anndata has dropped the notes, a dense assay looks like an embedding, and stays one.
    if (part instanceof Embedding) embeddings.add(noted ?? stored.replace(/^X_(?=.)/, ""), part);
    else if (part instanceof Matrix && part.nGenes === genes?.length)
      assays.add(noted ?? stored, { matrix: part, genes });
    else cellMatrices.add(noted ?? stored, part);
  }
  return { pixel, array, embeddings: embeddings.record, assays: assays.record, cellMatrices: cellMatrices.record };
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

async function readHistory(root: Hdf5Node, reading: Reading): Promise<Step[]> {
  const node = ownEntry(root, "history");
  // After anndata has saved it, the list is a dict with the keys "0", "1" and so on.
  const steps = Object.values((node && (await readMetadata(reading, node))) ?? []);
  return steps.filter((step) => typeof step?.step === "string");
}

/** Takes the sections out of `metadata`. */
async function readSlide(
  root: Hdf5Node,
  reading: Reading,
  metadata: Named<MetadataValue>,
  { cells, pixel, array }: { cells: Table; pixel: Embedding; array?: Embedding },
) {
  const node = ownEntry(root, "spatial");
  const own = node && ((await readMetadata(reading, node)) as Metadata);
  const stored = root.get("uns")?.get("spatial");
  const hasSections = stored && (own?.hasSections || !isUnchanged(root));
  const { sections, others } = toSections(hasSections ? await readMetadata(reading, stored) : {});
  if (others !== undefined) metadata.add("spatial", others);
  const grid = array ?? (own ? undefined : pointsOf(cells, ["array_row", "array_col"]));
  const platform = (own?.platform as Platform | undefined) ?? guessPlatform(sections, cells, grid !== undefined);
  return {
    spatial: { platform, pixel, ...(grid && { array: grid }), sections },
    cells: own ? cells : withSamples(cells, sections, (problem) => reading.warn(`${root.file.name} ${problem}`)),
    taken: hasSections ? "spatial" : undefined,
  };
}

async function readAnnotations(root: Hdf5Node, reading: Reading, cells: Table, genes: Table): Promise<DatasetInput> {
  const { scope, warn } = reading;
  const { pixel, array, ...cellParts } = await readCellParts(root, reading);
  const metadata = new Named<MetadataValue>();
  const { taken, ...slide } = pixel
    ? await readSlide(root, reading, metadata, { cells, pixel, array })
    : { taken: undefined };
  const hasRecords = !root.require("obs").isGroup;
  for (const node of membersOf(root, "uns")) {
    if (
      ["cytosol", taken].includes(node.name) ||
      noteOf(node).derived ||
      (hasRecords && isLevels(node, [cells, genes]))
    )
      continue;
    await ifPossible(node, warn, async () => metadata.add(nameOf(node), await readMetadata(reading, node)));
  }
  // Until anndata 0.7 the neighbour graphs were in uns.
  const obsp = membersOf(root, "obsp");
  const moved = (root.get("uns")?.get("neighbors")?.children() ?? []).filter(
    (node) =>
      obsp.length === 0 && !isUnchanged(root) && isSparse(node) && [...GRAPH_NAMES.values()].includes(node.name),
  );
  if (moved.length > 0) {
    const entries = Object.entries(metadata.get("neighbors") ?? {});
    metadata.set("neighbors", Object.fromEntries(entries.filter(([key]) => !moved.some(({ name }) => name === key))));
  }
  return {
    ...cellParts,
    ...slide,
    geneMatrices: await readGeneMatrices(root, present(root, "varm"), reading),
    graphs: await readGraphs(scope, [...obsp, ...moved], cells.length, GRAPH_NAMES),
    geneGraphs: await readGraphs(scope, membersOf(root, "varp"), genes.length),
    metadata: metadata.record,
    history: await readHistory(root, reading),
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
    const annotations = await control.part(0.9, 0.99, () => readAnnotations(root, reading, cells, genes));
    const geneMatrices = await readGeneMatrices(root, ofRaw(root, "varm"), reading);
    const raw = parts.raw && Object.keys(geneMatrices).length > 0 ? { ...parts.raw, geneMatrices } : parts.raw;
    return { format: "h5ad", data: new Dataset({ cells, genes, ...parts, raw, ...annotations }), ...found };
  } catch (error) {
    const isUnplaced = error instanceof CytosolError && error.code === "BAD_DATA" && !error.message.startsWith(name);
    throw isUnplaced ? inFile(name, error) : error;
  }
}
