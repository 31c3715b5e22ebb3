// The states that a chain passed through. They are kept only on request, since they grow as iterations × spots.
import { arrayType, type NumberArray } from "../../data/arrays.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatBytes } from "../../data/format.ts";
import type { ShapedArray } from "../../data/metadata.ts";
import { either, flag, integer, listOf, oneOf, type Resolved } from "../../data/options.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Chain } from "./chain.ts";

const PARAMETERS = ["labels", "means", "precisions", "weights", "points"] as const;
type Parameter = (typeof PARAMETERS)[number];

export interface KeepChainOptions {
  /** Which parameters' states to keep, or `true` for all. "points" are an enhancement's subspots. Default: none. */
  keepChain?: boolean | readonly Parameter[];
  /** The start is kept, and every state this many sweeps after the last. Default 100. */
  thin?: number;
}

export const keepChainRules = {
  keepChain: either(flag(), listOf(oneOf(...PARAMETERS))).or(false),
  thin: integer({ min: 1 }).or(100),
};

/** The first axis of each parameter is the stored state. */
export type StoredChain = { [Name in Parameter]?: ShapedArray } & {
  /** The sweep of each stored state, from 0. */
  sweeps: Int32Array;
  /** The spots and the domains that the parameters' axes follow. Labels are indices into the domains. */
  barcodes: readonly string[];
  domains: readonly string[];
  /** Of every sweep, stored or not. The start's is NaN. */
  logLikelihood: Float64Array;
  /** In an enhancement, the share of spots whose subspots moved in each sweep. */
  acceptance?: Float64Array;
};

export function isStoredChain(value: unknown): value is StoredChain {
  return (
    typeof value === "object" &&
    value !== null &&
    ["sweeps", "barcodes", "domains", "logLikelihood"].every((name) => name in value)
  );
}

const MOST_BYTES = 2 ** 31;

function readers(
  chain: Chain,
  isEnhancement: boolean,
): Partial<Record<Parameter, { shape: number[]; read(): NumberArray }>> {
  const { count, dims, stride, domains, center } = chain;
  const point = (values: Float32Array, at: number) =>
    values[Math.floor(at / dims) * stride + (at % dims)] + center[at % dims];
  const readPoints = (values = chain.points.view()) => new Float32Array(count * dims).map((_, at) => point(values, at));
  return {
    labels: { shape: [count], read: () => chain.labels.view() },
    means: { shape: [domains, dims], read: () => chain.means.view().map((mean, at) => mean + center[at % dims]) },
    precisions: { shape: [chain.variable ? domains : 1, dims, dims], read: () => chain.precisions.view() },
    ...(chain.heavyTails && { weights: { shape: [count], read: () => chain.weights.view() } }),
    ...(isEnhancement && { points: { shape: [count, dims], read: () => readPoints() } }),
  };
}

/** What `run` needs to store a chain's states, and a function that gives them afterwards. Nothing, unless asked for. */
export function recordChain(
  scope: Scope,
  chain: Chain,
  { keepChain, thin }: Resolved<typeof keepChainRules>,
  isEnhancement = false,
) {
  if (!keepChain) return undefined;
  const sweeps = Int32Array.from({ length: Math.ceil(chain.iterations / thin) }, (_, state) => state * thin);
  const stores = Object.entries(readers(chain, isEnhancement))
    .filter(([name]) => keepChain === true || keepChain.includes(name as Parameter))
    .map(([name, { shape, read }]) => {
      const first = read();
      if (sweeps.length * first.byteLength >= MOST_BYTES) {
        throw new CytosolError(
          "OUT_OF_MEMORY",
          `${scope.control.step}: the chain's ${name} would take ${formatBytes(sweeps.length * first.byteLength)}. Raise thin, or list fewer parameters in keepChain.`,
        );
      }
      return {
        name,
        shape: [sweeps.length, ...shape],
        read,
        values: new (arrayType(first))(sweeps.length * first.length),
      };
    });
  return {
    thin,
    onState(sweep: number): void {
      for (const { values, read } of stores) values.set(read(), (sweep / thin) * (values.length / sweeps.length));
    },
    take: (barcodes: readonly string[], domains: readonly string[]): StoredChain => ({
      ...Object.fromEntries(stores.map(({ name, shape, values }) => [name, { shape, values }])),
      sweeps,
      barcodes,
      domains,
      logLikelihood: scope.take(chain.trace),
    }),
  };
}
