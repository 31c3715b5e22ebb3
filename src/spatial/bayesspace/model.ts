// BayesSpace's model and priors, which clustering, tuning and enhancement share.
import { reverseEdges } from "../../cluster/edges.ts";
import { isNumberArray } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Embedding } from "../../data/embedding.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import type { Graph } from "../../data/graph.ts";
import { either, integer, number, oneOf, optional, type Resolved, Rule, text } from "../../data/options.ts";
import { Key, requireEmbedding } from "../../data/require.ts";
import { type Dense, transposed } from "../../engine/numerics/dense.ts";
import { multiply } from "../../engine/numerics/product.ts";
import { aside } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import { chooseDims } from "../../neighbors/nearest.ts";
import { checkCoordinates, putPoints } from "../../neighbors/points.ts";
import { arrayLattice } from "../graph/lattice.ts";

export interface ModelOptions {
  /** Default "pca", as `prepareBayesSpace` leaves it. The priors assume its scale. */
  embedding?: string;
  /** Default 15, or all if there are fewer. */
  dims?: number;
  /** "t" (the default, with 4 degrees of freedom) is robust to outlying spots. */
  errors?: "t" | "normal";
  /** How strongly neighbours share a domain. Default 3 on a hexagonal array, and otherwise 2. */
  gamma?: number;
  /** Of every domain's mean. Default: the mean of all spots. */
  priorMean?: ArrayLike<number>;
  /** Of that prior: a matrix by rows, or a number for that multiple of the identity. Default 0.01. */
  priorPrecision?: number | ArrayLike<number>;
  /** The Wishart prior's degrees of freedom. Default 1. */
  alpha?: number;
  /** The Wishart prior's inverse scale, as a multiple of the identity. Default 0.01. */
  beta?: number;
  /** Default 0. */
  seed?: number;
}

const numbers = new Rule<ArrayLike<number>>(
  "an array of finite numbers",
  (value) => (Array.isArray(value) || isNumberArray(value)) && Array.from(value).every(Number.isFinite),
);

export const modelRules = {
  embedding: text().or(Key.pca),
  dims: optional(integer({ min: 1, max: 200 })),
  errors: oneOf("t", "normal").or("t"),
  gamma: optional(number({ min: 0, max: 1000 })),
  priorMean: optional(numbers),
  priorPrecision: either(number({ above: 0 }), numbers).or(0.01),
  alpha: number({ min: 0 }).or(1),
  beta: number({ above: 0 }).or(0.01),
  seed: integer().or(0),
};

export const DEFAULT_DIMS = 15;
/** Squares of larger values could overflow 32 bits. */
const LARGEST = 1e12;
/** A dimension is a combination of earlier ones if it keeps less than this share of its variance given them. */
const LEAST_OWN_VARIANCE = 1e-10;

/** The settings with those defaults that depend on the data, and the spots' points. */
export function resolveModel<Settings extends Resolved<typeof modelRules>>(
  step: string,
  data: Dataset,
  settings: Settings,
) {
  if (settings.embedding === Key.pca && data.embeddings && !data.embeddings[Key.pca])
    throw new CytosolError("MISSING_STEP", `${step} needs principal components: call prepareBayesSpace first.`);
  const points = requireEmbedding(step, data, settings.embedding);
  const dims = chooseDims(step, settings.embedding, points, settings.dims, DEFAULT_DIMS);
  checkCoordinates(step, points, dims, "spot");
  const gamma = settings.gamma ?? (arrayLattice(data) === "hexagonal" ? 3 : 2);
  const [priorMean, priorPrecision] = [settings.priorMean, settings.priorPrecision];
  for (const [name, given, length] of [
    ["priorMean", priorMean, dims],
    ["priorPrecision", priorPrecision, dims * dims],
  ] as const) {
    if (typeof given === "object" && given.length !== length)
      throw new CytosolError(
        "BAD_OPTION",
        `${step}: in ${plural(dims, "dimension")} ${name} needs ${length} values, but has ${given.length}.`,
      );
  }
  const priors = {
    priorMean: priorMean && Float64Array.from(priorMean),
    priorPrecision: typeof priorPrecision === "number" ? priorPrecision : Float64Array.from(priorPrecision),
  };
  return { points, settings: { ...(settings as Omit<Settings, keyof typeof priors>), ...priors, dims, gamma } };
}

export type ModelSettings = ReturnType<typeof resolveModel<Resolved<typeof modelRules>>>["settings"];

function putPriorPrecision(scope: Scope, { priorPrecision, dims }: ModelSettings) {
  const values =
    typeof priorPrecision === "number"
      ? Float64Array.from({ length: dims * dims }, (_, at) => (at % (dims + 1) === 0 ? priorPrecision : 0))
      : priorPrecision;
  const isSymmetric = values.every((value, at) => value === values[(at % dims) * dims + Math.floor(at / dims)]);
  if (isSymmetric && scope.call("cholesky", { a: scope.put(values), size: dims, step: dims }) < 0)
    return scope.put(values);
  throw new CytosolError(
    "BAD_OPTION",
    `${scope.control.step}: priorPrecision must be symmetric and positive definite.`,
  );
}

/** Refuses a covariance that is singular, and returns the mean variance of the dimensions. */
async function checkCovariance(scope: Scope, centered: Dense, name: string): Promise<number> {
  const { rows, columns: dims } = centered;
  const { values: scatter } = await aside(scope, () => multiply(scope, transposed(centered), centered));
  const squares = scope.take(scatter).filter((_, at) => at % (dims + 1) === 0);
  const failed = scope.call("cholesky", { a: scatter, size: dims, step: dims });
  const own = scatter.view().filter((_, at) => at % (dims + 1) === 0);
  const dim = squares.findIndex((square, at) => at === failed || own[at] * own[at] < LEAST_OWN_VARIANCE * square);
  const fail = (problem: string) => new CytosolError("BAD_DATA", `${scope.control.step}: ${problem}`);
  if (dim >= 0) {
    const cause = squares[dim] === 0 ? "is constant" : "is a combination of earlier ones";
    throw fail(
      `the covariance of ${describe(name)} is singular: over ${plural(rows, "spot")}, dimension ${dim} ${cause}. Lower dims, or use other components.`,
    );
  }
  if (squares.some((square) => square > LARGEST * LARGEST))
    throw fail(`${describe(name)} has values beyond ${LARGEST}. Rescale it.`);
  return squares.reduce((sum, square) => sum + square, 0) / (dims * (rows - 1));
}

/** Copies in the centred points and the priors, named as the kernels name them. */
export async function putModel(scope: Scope, embedding: Embedding, graph: Graph, settings: ModelSettings) {
  const { dims, errors, gamma, alpha, beta } = settings;
  const count = embedding.length;
  const stride = 4 * Math.ceil(dims / 4);
  const centered = putPoints(scope, embedding, dims);
  const [center, points] = [scope.f64(dims), scope.f32(count * stride)];
  scope.call("centerPoints", { values: centered.values, count, dims, stride, center, points });
  const origin = scope.take(center);
  const neighbors = { offsets: scope.put(graph.offsets), targets: scope.put(graph.targets) };
  const incoming = { offsets: scope.i32(graph.nNodes + 1), targets: scope.i32(graph.nEdges) };
  await reverseEdges(scope, neighbors, incoming);
  const degrees = new Float64Array(graph.nNodes).map((_, node) => graph.offsets[node + 1] - graph.offsets[node]);
  return {
    centered,
    center: origin,
    meanVariance: await checkCovariance(scope, centered, settings.embedding),
    count,
    dims,
    stride,
    points,
    neighbors,
    ...incoming,
    couplings: scope.putAs(
      Float32Array,
      degrees.map((degree) => (2 * gamma) / Math.max(degree, 1)),
    ),
    priorMean: scope.put(origin.map((mean, dim) => (settings.priorMean?.[dim] ?? mean) - mean)),
    priorPrecision: putPriorPrecision(scope, settings),
    heavyTails: errors === "t",
    alpha,
    beta,
  };
}

export type Model = Awaited<ReturnType<typeof putModel>>;
