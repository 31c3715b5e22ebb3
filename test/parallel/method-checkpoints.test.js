// These methods' checkpoints go by their inputs, and so must notice each input that reaches a result.
import { describe, expect, it } from "vitest";
import * as cytosol from "../../src/index.ts";
import { serial } from "../../src/parallel.ts";
import { workingFolder } from "../support/commands.js";
import { toCells, toSparse } from "../support/matrices.js";
import { quiet } from "../support/warnings.js";

const { path } = workingFolder();
const refusing = { name: "none", open: () => expect.unreachable("nothing is left to run") };

const simulated = await cytosol.simulate({ cells: 64, genes: 40, types: 2, depth: 400, poorShare: 0 });
const prepared = async (counts) => cytosol.findVariableGenes(await cytosol.normalize(counts), { count: 40, ...quiet });
const data = await prepared(simulated.withCellColumns({ x: simulated.spatial.pixel.dimension(0) }));
const reference = await cytosol.cellTypeProfiles(data, { groupBy: "cellType", minCells: 5 });
const genes = [20, 21];

const counts = await toCells(data.counts);
const changes = {
  "the counts of a gene that is not tested": () =>
    prepared(data.with({ counts: toSparse(counts.map((cell, at) => cell.with(30, cell[30] + (at % 5)))) })),
  "the positions": () => {
    const order = counts.map((_, at) => (5 * at) % 64);
    return data.with({ spatial: data.selectCells(order).spatial });
  },
  "a covariate": () => data.withCellColumns({ x: data.spatial.pixel.dimension(1) }),
};
const [UNTESTED, POSITIONS, COVARIATE] = Object.keys(changes);

describe.each([
  [
    "boostGp",
    cytosol.boostGp,
    { genes, iterations: 20 },
    [UNTESTED, POSITIONS, { calibrate: false }, { sizeFactors: "Q75" }, { h: 2 }],
  ],
  [
    "boostIsing",
    cytosol.boostIsing,
    { genes, iterations: 200 },
    [UNTESTED, POSITIONS, { normalization: "Q75" }, { seed: 1 }],
  ],
  [
    "nnSvg",
    cytosol.nnSvg,
    { genes, covariates: ["x"] },
    [UNTESTED, POSITIONS, COVARIATE, { covariates: [] }, { k: 5 }],
  ],
  ["testSpaco", cytosol.testSpaco, { genes }, [UNTESTED, POSITIONS, { seed: 1 }]],
  [
    "deconvolve",
    cytosol.deconvolve,
    { reference, sigma: 0.5 },
    [UNTESTED, { sigma: 0.6 }, { reference: { ...reference, profiles: reference.profiles.toReversed() } }],
  ],
])("the checkpoint of %s", (name, method, given, refused) => {
  const options = { ...given, ...quiet, checkpoint: path(name) };

  it("resumes with a new column that it does not use", async () => {
    await method(data, { ...options, backend: serial() });
    const noted = data.withCellColumns({ note: counts.map(() => "seen") });
    await expect(method(noted, { ...options, backend: refusing })).resolves.toBeDefined();
  });

  it.each(refused.map((change) => [changes[change] ? change : Object.keys(change)[0], change]))(
    "is refused after a change to %s",
    async (_, change) => {
      const [other, changed] = changes[change] ? [await changes[change](), {}] : [data, change];
      await expect(method(other, { ...options, ...changed })).rejects.toMatchObject({
        code: "CHECKPOINT_MISMATCH",
      });
    },
  );
});
