import { Embedding } from "../../src/index.ts";
import { normals } from "./algebra.js";

/** Simulated points around `k` centres whose coordinates have the deviation `spread`; the noise has 1. */
export function clouds({ count, dims, k, spread, seed = 1 }) {
  const centers = normals(k, dims, seed + 1000);
  const truth = Array.from({ length: count }, (_, point) => point % k);
  const rows = normals(count, dims, seed).map((noise, i) => noise.map((x, dim) => x + spread * centers[truth[i]][dim]));
  return { rows, truth, points: new Embedding(rows.flat(), dims) };
}
