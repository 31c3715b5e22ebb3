import { describe, expect, it } from "vitest";
import { Embedding, gaussianMixture } from "../../src/index.ts";
import { identity, scaleRows, tabulate, times, transpose } from "../support/algebra.js";
import { adjustedRandIndex, expectClose, sameOnAnyThreads } from "../support/numbers.js";
import { labelledClouds } from "../support/points.js";
import { sum } from "../support/statistics.js";
import { quiet } from "../support/warnings.js";

const COVARIANCES = ["full", "shared", "diagonal", "spherical"];

/** Gauss-Jordan elimination. */
function invert(matrix) {
  const size = matrix.length;
  let rows = identity(size).map((unit, i) => [...matrix[i], ...unit]);
  let determinant = 1;
  for (let i = 0; i < size; i++) {
    determinant *= rows[i][i];
    const pivot = rows[i].map((value) => value / rows[i][i]);
    rows = rows.map((row, at) => (at === i ? pivot : row.map((value, j) => value - row[i] * pivot[j])));
  }
  return { inverse: rows.map((row) => row.slice(size)), determinant };
}

/** One M step and one E step, from the textbook. */
function naiveStep(rows, posteriors, kind) {
  const dims = rows[0].length;
  const shares = transpose(posteriors);
  const weights = shares.map((own) => sum(own) / rows.length);
  const means = scaleRows(
    times(shares, rows),
    shares.map((own) => 1 / sum(own)),
  );
  const residuals = means.map((mean) => rows.map((row) => row.map((value, dim) => value - mean[dim])));
  const full = residuals.map((own, c) =>
    times(
      transpose(own),
      scaleRows(
        own,
        shares[c].map((w) => w / sum(shares[c])),
      ),
    ),
  );
  const entry = {
    full: (c, i, j) => full[c][i][j],
    shared: (_, i, j) => sum(full.map((matrix, c) => weights[c] * matrix[i][j])),
    diagonal: (c, i, j) => (i === j ? full[c][i][j] : 0),
    spherical: (c, i, j) => (i === j ? sum(full[c].map((row, dim) => row[dim])) / dims : 0),
  }[kind];
  const covariances = full.map((_, c) => tabulate(dims, dims, (i, j) => entry(c, i, j)));
  const joint = transpose(
    covariances.map(invert).map(({ inverse, determinant }, c) =>
      times(residuals[c], inverse).map((scaled, i) => {
        const distance = sum(scaled.map((value, dim) => value * residuals[c][i][dim]));
        return (weights[c] * Math.exp(-distance / 2)) / Math.sqrt((2 * Math.PI) ** dims * determinant);
      }),
    ),
  );
  const logLikelihood = sum(joint.map((own) => Math.log(sum(own))));
  return {
    weights,
    means,
    covariances,
    logLikelihood,
    posteriors: scaleRows(
      joint,
      joint.map((own) => 1 / sum(own)),
    ),
  };
}

describe.each(COVARIANCES)("gaussianMixture with %s covariance", (covariance) => {
  it.each([1, 2, 9])("takes the steps of a naive EM in %i dimensions", async (dims) => {
    const { rows, points, truth } = labelledClouds(151, dims, { groups: 3, apart: 1 });
    let expected = { posteriors: truth.map((label) => identity(3)[label]) };
    for (let step = 0; step < 5; step++) expected = naiveStep(rows, expected.posteriors, covariance);
    const fit = await gaussianMixture(points, {
      k: 3,
      covariance,
      labels: truth,
      tolerance: 0,
      maxIterations: 5,
      ...quiet,
    });
    for (const name of ["weights", "means", "covariances", "posteriors"])
      expectClose(fit[name], expected[name].flat(2), 1e-12);
    expectClose([fit.logLikelihood], [expected.logLikelihood], 1e-13);
    expect([...fit.labels]).toEqual(expected.posteriors.map((own) => own.indexOf(Math.max(...own))));
  });

  it("has its best BIC at the true number of clouds", async () => {
    const { points, truth } = labelledClouds(900, 4, { groups: 3, apart: 6 });
    const fits = await Promise.all([1, 2, 3, 4].map((k) => gaussianMixture(points, { k, covariance })));
    const best = fits.toSorted((a, b) => b.bic - a.bic)[0];
    expect(adjustedRandIndex(best.labels, truth)).toBe(1);
    expect(best.parameters).toBe({ full: 44, shared: 24, diagonal: 26, spherical: 17 }[covariance]);
    expect(best.bic).toBeCloseTo(2 * best.logLikelihood - best.parameters * Math.log(900), 9);
  });

  it("gives the same bits on any thread count in 50 dimensions", async () => {
    const { points, truth } = labelledClouds(3001, 50, { groups: 4, apart: 0.7 });
    const fit = await sameOnAnyThreads(() => gaussianMixture(points, { k: 4, covariance, starts: 2 }));
    expect(adjustedRandIndex(fit.labels, truth)).toBeGreaterThan(0.95);
  });

  it("keeps the variances of large, nearly equal values", async () => {
    const { points, truth } = labelledClouds(300, 2, { groups: 2, apart: 3 });
    const options = { k: 2, covariance, labels: truth };
    const far = await gaussianMixture(
      new Embedding(
        points.values.map((x) => x + 1e9),
        2,
      ),
      options,
    );
    // Adding 1e9 rounds each value by 1e-7.
    expectClose(far.covariances, (await gaussianMixture(points, options)).covariances, 1e-6);
  });
});

describe("gaussianMixture", () => {
  const { rows, points } = labelledClouds(100, 2, { groups: 2, apart: 3 });
  const withThird = (third) =>
    new Embedding(
      rows.flatMap((row) => [...row, third(row)]),
      3,
    );

  it("names a singular covariance, which a ridge mends", async () => {
    const collinear = withThird(([x, y]) => x - 0.3 * y);
    await expect(gaussianMixture(collinear, { k: 2 })).rejects.toThrow(
      /component 0 \(about \d+ points\) is singular: dimension 2/,
    );
    await expect(
      gaussianMixture(
        withThird(() => 0.1),
        { k: 2, covariance: "shared" },
      ),
    ).rejects.toThrow(/shared covariance is singular: dimension 2/);
    const spike = new Embedding([0.1, 0.1, 0.1, 0.1, 7, 8, 9], 1);
    await expect(gaussianMixture(spike, { k: 2 })).rejects.toThrow(/about 4 points\) is singular/);
    expectClose((await gaussianMixture(spike, { k: 2, ridge: 1e-6 })).covariances, [1e-6, 2 / 3 + 1e-6], 1e-12);
  });

  it("refuses labels that do not fit", async () => {
    const fit = (labels) => gaussianMixture(points, { k: 2, labels });
    await expect(fit([0, 1])).rejects.toThrow(/each of 100 points/);
    await expect(fit(Array(100).fill(2))).rejects.toThrow(/from 0 to 1, but point 0 has 2/);
    await expect(fit(Array(100).fill(0))).rejects.toThrow(/component 1 has none/);
  });

  it("reports progress up to 1, and warns when it runs out of iterations", async () => {
    const seen = [];
    const note = ({ fraction, message }) => seen.push(message ?? fraction);
    const fit = await gaussianMixture(points, { k: 2, maxIterations: 1, onProgress: note, onWarning: note });
    expect(fit.converged).toBe(false);
    expect(seen.slice(-2)).toEqual([1, expect.stringMatching(/after 1 iteration\./)]);
  });
});
