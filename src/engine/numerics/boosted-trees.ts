// Gradient-boosted trees with xgboost's objective (Chen and Guestrin 2016), for many models over the same features.
import type { Stream } from "../arguments.ts";
import { stream } from "../random.ts";
import type { Scope } from "../scope.ts";
import type { Span } from "../workspace.ts";
import { type Dense, dense } from "./dense.ts";
import { aside, CALL_WORK, inSteps, rangeOf } from "./steps.ts";
import type { BinnedFeatures, SortedFeatures } from "./tree-features.ts";

/** What a row is to a model. Repeated in assembly/learn/booster.ts. */
export const Role = { ignored: 0, training: 1, heldOut: 2 } as const;

const BOOSTER_BYTES = 128;
const POINTS_PER_BLOCK = 512;

export interface BoostingSettings {
  loss: "squared" | "logistic";
  models: number;
  /** Models × rows, or one set that all share. From 0 to 1 for the logistic loss. */
  targets: Span<Float32Array>;
  /** Each row's `Role`, laid out either way too. Default: all rows are trained on. */
  roles?: Span<Uint8Array>;
  /** At least 1. With exact splits the time doubles with each level. */
  depth: number;
  rate: number;
  /** The most trees that a model will have. */
  maxRounds: number;
  /** The margin before the first tree. Default: that of a prediction of 0.5. */
  base?: number;
  /** The L2 penalty on leaves. Default 1. */
  penalty?: number;
  /** The least sum of hessians on each side of a split. Default 1. */
  minChildWeight?: number;
  /** Each tree sees a random share of the training rows. Default: all. */
  subsample?: { share: number; stream: Stream };
}

/** Models that are grown together. They live in the scope's memory, so fit thousands of targets in batches. */
export class BoostedTrees {
  /** The trees that each model has so far. */
  rounds = 0;
  readonly #scope: Scope;
  readonly #features: SortedFeatures | BinnedFeatures;
  readonly #state;

  constructor(scope: Scope, features: SortedFeatures | BinnedFeatures, settings: BoostingSettings) {
    const { nRows } = features;
    const { loss, models, targets, depth, maxRounds, penalty = 1, minChildWeight = 1, subsample } = settings;
    const { base = loss === "logistic" ? 0 : 0.5, roles = scope.put(new Uint8Array(nRows).fill(Role.training)) } =
      settings;
    const stepOf = ({ length }: Span) => {
      if (length !== nRows && length !== models * nRows) throw new RangeError(`${length} is not ${models} × ${nRows}`);
      return length === nRows ? 0 : nRows;
    };
    const places = models * maxRounds * 2 ** (depth + 1);
    this.#scope = scope;
    this.#features = features;
    this.#state = {
      booster: scope.zeros(Uint8Array, BOOSTER_BYTES),
      nModels: models,
      depth,
      maxRounds,
      base,
      logistic: loss === "logistic",
      margins: scope.reserve(Float32Array, models * nRows),
      splitFeatures: scope.i32(places),
      values: scope.f32(places),
      heldOutLosses: scope.f64(models * maxRounds),
    };
    this.#state.margins.view().fill(base);
    scope.call("openBooster", {
      ...features,
      ...this.#state,
      rate: settings.rate,
      penalty,
      minChildWeight,
      subsample: subsample?.share ?? 1,
      stream: subsample?.stream ?? stream(0, "boosting"),
      targets,
      targetStep: stepOf(targets),
      roles,
      roleStep: stepOf(roles),
    });
  }

  /** Adds trees to every model: by default, all that are left. */
  async grow(count = Infinity): Promise<void> {
    const [scope, features, state] = [this.#scope, this.#features, this.#state];
    const start = this.rounds;
    this.rounds = Math.min(state.maxRounds, start + count);
    const isExact = "sorted" in features;
    const work = features.nRows * features.nFeatures * (isExact ? 4 * 2 ** state.depth : state.depth);
    const bytes = scope.call(isExact ? "exactTreeBytes" : "binnedTreeBytes", { ...features, ...state });
    await scope.temporary(() => {
      const scratch = scope.perThread(Uint8Array, bytes);
      return inSteps(scope, this.rounds - start, CALL_WORK / work, (from, to) => {
        const args = { ...state, scratch, firstRound: start + from, endRound: start + to };
        return isExact
          ? scope.parallel(
              "growExactTrees",
              { count: Math.ceil(state.nModels / 4), chunkSize: 1 },
              { ...features, ...args },
            )
          : scope.parallel("growBinnedTrees", { count: state.nModels, chunkSize: 1 }, { ...features, ...args });
      });
    });
  }

  /** The mean squared error or log loss of a model's held-out rows after each round. NaN if it has none. */
  heldOutLosses(model: number): Float64Array {
    const { heldOutLosses, maxRounds } = this.#state;
    return this.#scope.take(heldOutLosses.slice(model * maxRounds, model * maxRounds + this.rounds));
  }

  /**
   * Models × points, as probabilities for the logistic loss. `points` is stored by rows. `rounds` says how many of its
   * trees each model uses: by default, all.
   */
  async predict(points: Dense<Float32Array>, rounds: number | Int32Array = this.rounds): Promise<Dense<Float32Array>> {
    const [scope, state] = [this.#scope, this.#state];
    const { rows: count, columns: nFeatures } = points;
    const used = typeof rounds === "number" ? new Int32Array(state.nModels).fill(rounds) : rounds;
    if (nFeatures !== this.#features.nFeatures || used.length !== state.nModels || used.some((n) => n > this.rounds))
      throw new RangeError("the points or the rounds are not those of the models");
    const margins = scope.reserve(Float32Array, state.nModels * count);
    margins.view().fill(state.base);
    const blocks = state.nModels * Math.ceil(count / POINTS_PER_BLOCK);
    await scope.parallel("addBoostedTrees", rangeOf(blocks, POINTS_PER_BLOCK * this.rounds * state.depth), {
      ...state,
      blockSize: POINTS_PER_BLOCK,
      rounds: scope.put(used),
      points: points.values,
      nFeatures,
      count,
      margins,
    });
    if (state.logistic) {
      const all = { count: margins.length, chunkSize: 1 << 18 };
      await aside(scope, () => scope.parallel("marginsToProbabilities", all, { margins }));
    }
    return dense(margins, state.nModels, count);
  }
}
