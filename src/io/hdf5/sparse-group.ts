// A group of `data`, `indices` and `indptr`, as both 10x and AnnData store sparse matrices.
import { formatCount, plural } from "../../data/format.ts";
import type { Scope } from "../../engine/scope.ts";
import { readByCell, readByGene } from "../matrix/arrays.ts";
import type { Surveyed } from "../matrix/blocks.ts";
import type { Shape } from "../matrix/report.ts";
import { toFileArray } from "./file-array.ts";
import type { Hdf5Node } from "./node.ts";

/** Checks that the arrays agree with each other and with the `count` cells or genes that `indptr` runs over. */
export function sparseArrays(group: Hdf5Node, count: number, noun: string) {
  const [data, indices, indptr] = ["data", "indices", "indptr"].map((name) => group.require(name));
  const misshapen = [data, indices, indptr].find((node) => node.shape.length !== 1);
  if (misshapen) throw misshapen.inconsistent("must have one dimension");
  if (indptr.length !== count + 1) {
    throw indptr.inconsistent(
      `has ${plural(indptr.length, "offset")}, but ${plural(count, noun)} need ${formatCount(count + 1)}: the dimensions do not match`,
    );
  }
  const offsets = new Float64Array(indptr.numbers());
  if (offsets[0] !== 0 || offsets.some((offset, at) => !Number.isInteger(offset) || offset > offsets[at + 1])) {
    throw indptr.inconsistent("must start at 0 and never fall");
  }
  const mismatched = [data, indices].find((node) => node.length !== offsets[count]);
  if (mismatched) {
    throw mismatched.inconsistent(
      `has ${plural(mismatched.length, "value")}, but indptr ends at ${formatCount(offsets[count])}`,
    );
  }
  return { data, indices, offsets };
}

export function readSparseGroup(
  scope: Scope,
  group: Hdf5Node,
  { by, ...size }: Omit<Shape, "name"> & { by: "cell" | "gene" },
): Promise<Surveyed> {
  const { data, indices, offsets } = sparseArrays(group, by === "cell" ? size.nCells : size.nGenes, by);
  const arrays = { offsets, indices: toFileArray(indices), values: toFileArray(data) };
  return (by === "cell" ? readByCell : readByGene)(scope, { name: group.label, ...size }, { ...arrays, inPages: true });
}
