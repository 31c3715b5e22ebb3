// AnnData's encodings of matrices: CSR, CSC and dense.
import { concatColumns } from "../../data/column.ts";
import { formatCount } from "../../data/format.ts";
import { Graph, type GraphKind } from "../../data/graph.ts";
import { Matrix, type MatrixKind, type SparseBlock } from "../../data/matrix.ts";
import { packBlocks } from "../../engine/pack.ts";
import type { Scope } from "../../engine/scope.ts";
import { toFileArray } from "../hdf5/file-array.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { readSparseGroup, sparseArrays } from "../hdf5/sparse-group.ts";
import { readDense } from "../matrix/arrays.ts";
import type { Surveyed } from "../matrix/blocks.ts";
import { noteOf } from "./notes.ts";
import { encodingOf, unknownEncoding } from "./read-elements.ts";

/** No logarithm of expression is larger, even to base 2 and per million. */
const MAX_LOG = 20;

/** The rows and columns that a matrix must have, where that is known. */
export type Expected = readonly [rows?: number, columns?: number];

export function isSparse(node: Hdf5Node): boolean {
  return ["csr_matrix", "csc_matrix"].includes(encodingOf(node));
}

/** Whether an element that could be a plain array is a Matrix. */
export function isMatrix(node: Hdf5Node): boolean {
  return isSparse(node) || noteOf(node).kind !== undefined;
}

function shapeOf(node: Hdf5Node, expected: Expected): [number, number] {
  if (!isSparse(node) && encodingOf(node) !== "array") throw unknownEncoding(node);
  const shape = node.dimensions(
    node.isGroup ? (node.attribute("shape") ?? node.attribute("h5sparse_shape")) : node.shape,
  );
  const wanted = shape.map((size, axis) => expected[axis] ?? size);
  if (String(wanted) === String(shape)) return shape;
  const [has, needs] = [shape, wanted].map((sizes) => sizes.map(formatCount).join(" × "));
  throw node.inconsistent(`is ${has}, but its tables describe ${needs}: the dimensions do not match`);
}

export function guessKind({ min, max, whole }: Surveyed): MatrixKind {
  if (min < 0) return "other";
  return whole ? "counts" : max <= MAX_LOG ? "log" : "other";
}

/** Its kind is the one given, or the one noted, or else what its values suggest. */
export async function readMatrix(
  scope: Scope,
  node: Hdf5Node,
  expected: Expected = [],
  given?: MatrixKind,
): Promise<Matrix> {
  const [nCells, nGenes] = shapeOf(node, expected);
  const kind = given ?? (noteOf(node).kind as MatrixKind | undefined);
  const shape = { nCells, nGenes, isCounts: kind === "counts" };
  const surveyed = node.isGroup
    ? await readSparseGroup(scope, node, { ...shape, by: encodingOf(node) === "csr_matrix" ? "cell" : "gene" })
    : await readDense(scope, { ...shape, name: node.label }, toFileArray(node));
  return new Matrix(surveyed.storage, { kind: kind ?? guessKind(surveyed) });
}

async function edgesOfMatrix(scope: Scope, matrix: Matrix) {
  const blocks: SparseBlock[] = [];
  await packBlocks(scope, matrix, (block) => blocks.push(block));
  const offsets = [0];
  for (const block of blocks) {
    const start = offsets[offsets.length - 1];
    for (const offset of block.offsets.subarray(1)) offsets.push(start + offset);
  }
  const joined = (key: "genes" | "values") => concatColumns(blocks.map((block) => block[key])) as Float64Array;
  return { offsets, targets: joined("genes"), weights: joined("values") };
}

/** CSR is taken as it is, since the order of a node's edges and weights of zero have a meaning. */
export async function readGraph(scope: Scope, node: Hdf5Node, nNodes: number): Promise<Graph> {
  shapeOf(node, [nNodes, nNodes]);
  const stored = encodingOf(node) === "csr_matrix" && sparseArrays(node, nNodes, "node");
  const { offsets, targets, weights } = stored
    ? { offsets: stored.offsets, targets: stored.indices.numbers(), weights: stored.data.numbers() }
    : await edgesOfMatrix(scope, await readMatrix(scope, node));
  return new Graph({
    offsets: new Int32Array(offsets),
    targets: targets instanceof Int32Array ? targets : new Int32Array(targets),
    weights: weights instanceof Float32Array || weights instanceof Float64Array ? weights : new Float64Array(weights),
    kind: (noteOf(node).kind as GraphKind | undefined) ?? (/distance/i.test(node.name) ? "distance" : "similarity"),
  });
}
