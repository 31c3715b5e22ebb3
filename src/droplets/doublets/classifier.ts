// Learning to tell artificial doublets from real cells. Members are real up to `nReal`, and then artificial.
import { gather, indicesWhere, type NumberArray } from "../../data/arrays.ts";
import { BoostedTrees, Role } from "../../engine/numerics/boosted-trees.ts";
import { type Dense, dense } from "../../engine/numerics/dense.ts";
import { aside, inSteps } from "../../engine/numerics/steps.ts";
import { type BinnedFeatures, binFeatures } from "../../engine/numerics/tree-features.ts";
import { stream } from "../../engine/random.ts";
import type { Scope } from "../../engine/scope.ts";
import { permutation } from "./chance.ts";
import type { Settings } from "./settings.ts";
import { classifierThreshold, type Expectation, type Scores } from "./threshold.ts";

const FOLDS = 6;
const MAX_ROUNDS = 200;
const PATIENCE = 2;
const FOREST_TREES = 150;
/** Stricter than the final call, so that only clear doublets leave the training. */
const TRAINING_STRINGENCY = 0.7;
const UNRECOGNIZABLE_BELOW = 0.2;

function putFeatures(scope: Scope, columns: readonly NumberArray[]): Dense<Float32Array> {
  const values = scope.f32(columns.length * columns[0].length);
  const out = values.view();
  for (const [feature, column] of columns.entries()) {
    for (let row = 0; row < column.length; row++) out[row * columns.length + feature] = column[row];
  }
  return dense(values, columns[0].length, columns.length);
}

/** `used` marks the members that are trained on. */
export function splitScores(scores: Float32Array, nReal: number, used?: Uint8Array): Scores {
  const trusted =
    used &&
    gather(
      scores,
      indicesWhere(nReal, (cell) => used[cell]),
    );
  return { real: scores.subarray(0, nReal), artificial: scores.subarray(nReal), trusted };
}

/** Leaves out real cells that look like doublets and, without clusters, artificial ones that look like single cells. */
function chooseTraining(scores: Float32Array, nReal: number, before: Uint8Array, expectation: Expectation): Uint8Array {
  const used = new Uint8Array(scores.length).fill(1);
  const threshold = classifierThreshold(splitScores(scores, nReal, before), expectation, TRAINING_STRINGENCY);
  const suspects = indicesWhere(nReal, (cell) => scores[cell] >= threshold).sort(
    (a, b) => scores[b] - scores[a] || a - b,
  );
  for (const cell of suspects.length > nReal / 3 ? suspects.subarray(0, nReal / 5) : suspects) used[cell] = 0;
  if (expectation.heterotypic !== undefined) return used;
  const nArtificial = scores.length - nReal;
  const faint = indicesWhere(scores.length, (member) => member >= nReal && scores[member] < UNRECOGNIZABLE_BELOW);
  faint.sort((a, b) => scores[a] - scores[b] || a - b);
  for (const member of faint.length > nArtificial / 4 ? faint.subarray(0, nArtificial / 10) : faint) used[member] = 0;
  return used;
}

function foldRoles(used: Uint8Array, order: Int32Array): Uint8Array {
  const roles = new Uint8Array(FOLDS * used.length);
  for (const [place, member] of order.filter((member) => used[member]).entries()) {
    for (let fold = 0; fold < FOLDS; fold++)
      roles[fold * used.length + member] = place % FOLDS === fold ? Role.heldOut : Role.training;
  }
  return roles;
}

/** Grows until the folds' mean loss stops falling, and gives the first round within a quarter deviation of the best. */
async function growUntilSettled(trees: BoostedTrees): Promise<number> {
  const rounds: { mean: number; deviation: number }[] = [];
  let best = 0;
  while (rounds.length < MAX_ROUNDS && rounds.length <= best + PATIENCE) {
    await trees.grow(best + PATIENCE + 1 - rounds.length);
    const folds = Array.from({ length: FOLDS }, (_, fold) => trees.heldOutLosses(fold));
    for (let round = rounds.length; round < trees.rounds; round++) {
      const mean = folds.reduce((sum, losses) => sum + losses[round], 0) / FOLDS;
      const squares = folds.reduce((sum, losses) => sum + (losses[round] - mean) * (losses[round] - mean), 0);
      rounds.push({ mean, deviation: Math.sqrt(squares / FOLDS) });
      if (mean < rounds[best].mean) best = round;
    }
  }
  return 1 + rounds.findIndex(({ mean }) => mean <= rounds[best].mean + rounds[best].deviation / 4);
}

/** The mean probability over the folds' models, which is steadier than that of one model refitted to all. */
function train(
  scope: Scope,
  features: BinnedFeatures,
  nReal: number,
  used: Uint8Array,
  settings: Settings,
  step: string,
) {
  const { nRows, nFeatures, points } = features;
  return scope.temporary(async () => {
    const trees = new BoostedTrees(scope, features, {
      loss: "logistic",
      models: FOLDS,
      targets: scope.put(new Float32Array(nRows).fill(1, nReal)),
      roles: scope.put(foldRoles(used, permutation(scope, nRows, settings.seed, `${step} folds`))),
      depth: settings.depth,
      rate: 0.3,
      maxRounds: MAX_ROUNDS,
      subsample: { share: 0.75, stream: stream(settings.seed, step) },
    });
    const rounds = await aside(scope, () => growUntilSettled(trees));
    const predicted = (await trees.predict(dense(points, nRows, nFeatures), rounds)).values.view();
    return new Float32Array(nRows).map((_, member) => {
      let sum = 0;
      for (let fold = 0; fold < FOLDS; fold++) sum += predicted[fold * nRows + member];
      return sum / FOLDS;
    });
  });
}

/** Boosted trees, retrained from the scores `start` on the members whose label the last scores do not put in doubt. */
export async function classify(
  scope: Scope,
  { columns, nReal, start }: { columns: readonly NumberArray[]; nReal: number; start: Float32Array },
  expectation: Expectation,
  settings: Settings,
): Promise<{ scores: Float32Array; used: Uint8Array }> {
  const features = await binFeatures(scope, putFeatures(scope, columns));
  let scores = start;
  let used: Uint8Array = new Uint8Array(start.length).fill(1);
  await inSteps(scope, settings.iterations, 1, async (iteration) => {
    used = chooseTraining(scores, nReal, used, expectation);
    scores = await train(scope, features, nReal, used, settings, `doublet classifier ${iteration}`);
  });
  return { scores, used };
}

/** The share of a random forest's out-of-bag votes that take each member for artificial. */
export async function forestVotes(scope: Scope, columns: readonly NumberArray[], nReal: number, seed: number) {
  const features = await binFeatures(scope, putFeatures(scope, columns));
  const votes = scope.f64(2 * features.nRows);
  await scope.parallel(
    "voteOutOfBag",
    { count: FOREST_TREES, chunkSize: 5 },
    {
      ...features,
      labels: scope.put(new Uint8Array(features.nRows).fill(1, nReal)),
      stream: stream(seed, "doublet forest"),
      scratch: scope.perThread(Uint8Array, scope.call("forestBytes", features)),
      votes: scope.summed(votes),
    },
  );
  const tallies = votes.view();
  return new Float32Array(features.nRows).map(
    (_, member) => tallies[2 * member] / Math.max(1, tallies[2 * member + 1]),
  );
}
