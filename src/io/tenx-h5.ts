// Cell Ranger's HDF5 matrices: the group "matrix" since version 3, and before that one group a genome.
import type { Column } from "../data/column.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { formatCount, listSome, plural } from "../data/format.ts";
import { Matrix } from "../data/matrix.ts";
import { notFound } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { type FeatureMatrix, splitFeatures } from "./features.ts";
import type { Loaded, Reading } from "./format.ts";
import type { Hdf5Node } from "./hdf5/node.ts";
import { readSparseGroup } from "./hdf5/sparse-group.ts";
import { noSuchGenome } from "./problems.ts";

function matrixGroups(root: Hdf5Node): Hdf5Node[] {
  return root.children().filter((node) => node.get("barcodes") && (node.get("features") || node.get("genes")));
}

export function isTenxH5(root: Hdf5Node): boolean {
  return matrixGroups(root).length > 0;
}

function chooseGroup(root: Hdf5Node, genome: string | undefined): Hdf5Node {
  const groups = matrixGroups(root);
  const names = groups.map((group) => group.name);
  const chosen = groups.find((group) => group.get("features") || group.name === genome);
  if (genome !== undefined && chosen?.get("features") && !chosen.get("features")?.get("genome")) {
    throw noSuchGenome(root.file.name, genome);
  }
  if (chosen) return chosen;
  if (genome !== undefined) throw notFound("genome", genome, names);
  if (groups.length === 1) return groups[0];
  throw new CytosolError(
    "AMBIGUOUS",
    `${root.file.name} has a matrix for each of the genomes ${listSome(names)}. Choose one with the genome option.`,
  );
}

function readNames(node: Hdf5Node, expected: number, noun: string): string[] {
  if (node.length === expected) return node.strings();
  throw node.inconsistent(
    `has ${plural(node.length, "name")}, but the matrix has ${formatCount(expected)} ${noun}s: the dimensions do not match`,
  );
}

function readTag(node: Hdf5Node): Column {
  if (node.type === "boolean") return Array.from(node.numbers(), Boolean);
  return node.name === "genome" ? Factor.from(node.strings()) : node.strings();
}

function readFeatures(group: Hdf5Node, nGenes: number): Pick<FeatureMatrix, "features" | "types"> {
  const names = (node: Hdf5Node) => readNames(node, nGenes, "feature");
  const list = group.get("features");
  if (!list) {
    const id = names(group.require("genes"));
    return { features: new Table({ id, symbol: names(group.get("gene_names") ?? group.require("genes")) }) };
  }
  const standard = ["id", "name", "feature_type", "_all_tag_keys"];
  const tags = list
    .children()
    .filter(
      (node) => !standard.includes(node.name) && ["string", "boolean"].includes(node.type) && node.length === nGenes,
    )
    .map((node) => [node.name, readTag(node)] as const);
  const types = list.get("feature_type");
  return {
    features: new Table({ id: names(list.require("id")), symbol: names(list.require("name")) }).with(tags),
    types: types && names(types),
  };
}

export async function readTenxH5(root: Hdf5Node, reading: Reading): Promise<Loaded> {
  const group = chooseGroup(root, reading.genome);
  const [nGenes, nCells] = group.dimensions(group.require("shape").numbers());
  const barcodes = readNames(group.require("barcodes"), nCells, "cell");
  const features = readFeatures(group, nGenes);
  if (features.features.has("probe_region")) {
    reading.warn(
      `${root.file.name} counts probes, of which a gene has several: its column gene_name says which. ` +
        "For counts by gene, read raw_feature_bc_matrix.h5 or filtered_feature_bc_matrix.h5.",
    );
  }
  const { storage } = await readSparseGroup(reading.scope, group, { nCells, nGenes, isCounts: true, by: "cell" });
  const matrix = new Matrix(storage, { kind: "counts" });
  return { format: "10x-h5", ...splitFeatures({ matrix, barcodes, ...features }, reading) };
}
