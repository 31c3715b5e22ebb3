import { beforeAll, describe, expect, it } from "vitest";
import { qValues } from "../../../src/engine/numerics/q-values.ts";
import { serial } from "../../../src/parallel/backends/serial.ts";
import { singleLogP } from "../../../src/spatial/genes/silhouette/p-values.ts";
import { silhouetteRank } from "../../../src/spatial/genes/silhouette/silhouette-rank.ts";
import { expressed } from "../../support/expressed.js";
import { inScope } from "../../support/matrices.js";
import { expectClose, expectRelative, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readLines, readReference } from "../../support/shared.js";
import { mean } from "../../support/statistics.js";
import { squareGrid } from "../../support/tissue.js";

const quick = { permutations: 400 };

function naiveScore(points, values, width, cutoff, matrix) {
  const ranks = points.map(([x, y]) => {
    const distances = points.map(([u, v]) => (x - u) ** 2 + (y - v) ** 2);
    return distances.map(
      (d) => (distances.filter((e) => e < d).length + distances.filter((e) => e <= d).length + 1) / 2,
    );
  });
  const similarity = (i, j) => width ** (Math.sqrt(ranks[i][j] * ranks[j][i]) - 1);
  const sorted = values.toSorted((a, b) => a - b);
  const at = ((values.length - 1) * Math.round(100 * (1 - cutoff))) / 100;
  const level = sorted[Math.floor(at)] + (at % 1) * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
  const spots = [...values.keys()];
  const high = spots.filter((i) => (level === 0 ? values[i] > 0 : values[i] >= level));
  const low = spots.filter((i) => !high.includes(i));
  if (high.length < 2 || low.length === 0) return Number.NaN;
  return mean(
    high.map((i) => {
      const [a, b] = [high.filter((j) => j !== i), low].map((set) => 1 - mean(set.map((j) => similarity(i, j))));
      return matrix === "sim" ? 1 - a : (b - a) / Math.max(a, b);
    }),
  );
}

describe("silhouetteRank", () => {
  const grid = squareGrid(12, 12);
  const random = seeded(3);
  const noise = () => grid.map(() => random());
  const patch = grid.map(([x, y]) => (x < 4 && y < 5 ? 2 : 0) + random());
  const data = expressed(grid, { patch, noise: noise(), other: noise() });

  it.each([1, 2, 3, 4])(
    "scores as the definition does, with ties, negatives and repeated places (%i)",
    async (seed) => {
      const draw = seeded(seed);
      const points = Array.from({ length: 20 + draw.below(20) }, () => [draw.below(7), draw.below(7)]);
      const makers = [
        () => draw.normal(),
        () => draw.below(3),
        () => -draw.below(3),
        () => (draw() < 0.2 ? draw() : 0),
      ];
      const genes = makers.map((make) => points.map(make));
      const matrix = seed % 2 ? "dissim" : "sim";
      const cutoffs = [0.1, 0.3, 0.75];
      const options = { ...quick, matrix, widths: [0.9], cutoffs, details: true };
      const table = await silhouetteRank(expressed(points, { ...genes }), options);
      for (const cutoff of cutoffs) {
        const expected = genes.map((values) => naiveScore(points, values, 0.9, cutoff, matrix));
        expectClose(table.numbers(`score_0.9_${cutoff}`), expected, 1e-5); // Similarities are 32-bit.
      }
    },
  );

  it("finds a patch, with the same bits on any threads, in tasks, and alone", async () => {
    const rows = await sameOnAnyThreads(async () => [...(await silhouetteRank(data, quick))]);
    expect(rows[0].pval).toBeLessThan(1e-4);
    expect(rows[1].pval).toBeGreaterThan(0.01);
    expect([...(await silhouetteRank(data, { ...quick, backend: serial() }))]).toEqual(rows);
    const [alone] = await silhouetteRank(data, { ...quick, genes: "noise" });
    expect([alone.statistic, alone.pval]).toEqual([rows[1].statistic, rows[1].pval]);
  });

  it("holds its level on noise, where Fisher's tail does not", async () => {
    const genes = Array.from({ length: 1500 }, (_, gene) =>
      noise().map((value) => (value < (gene % 5) / 5 ? 0 : value)),
    );
    const table = await silhouetteRank(expressed(grid, { ...genes }), { permutations: 2000 });
    const rejected = (column) => mean(Array.from(table.numbers(column), (p) => Number(p < 0.05)));
    expect(Math.abs(rejected("pval") - 0.05)).toBeLessThan(0.022); // Three standard errors, the null's own included.
    expect(rejected("fisherPval")).toBeGreaterThan(0.1);
  });

  it("gives a status to genes that cannot be tested", async () => {
    const genes = {
      zero: grid.map(() => 0),
      flat: grid.map(() => 2),
      one: grid.map((_, at) => Number(at === 5)),
      patch,
    };
    const table = await silhouetteRank(expressed(grid, genes), quick);
    expect(table.strings("status")).toEqual(["not detected", "constant", "too few spots", "ok"]);
    expect(Array.from(table.numbers("pval"), Number.isNaN)).toEqual([true, true, true, false]);
    const [only] = await silhouetteRank(expressed(grid, genes), { ...quick, genes: "zero", backend: serial() });
    expect(only.status).toBe("not detected");
  });

  it("keeps far, repeated and empty spots, and warns of one without a position", async () => {
    const points = [...grid, [900, 900], grid[0], [Number.NaN, 0]];
    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    const [row] = await silhouetteRank(expressed(points, { patch: [...patch, 0, 0, 0] }), { ...quick, onWarning });
    expect(row.pval).toBeLessThan(1e-4);
    expect(warnings).toEqual([expect.stringContaining("No position for 1 cell")]);
  });

  it("lets no similarity cross samples", async () => {
    const sample = [...grid.map(() => "a"), ...grid.map(() => "b")];
    const genes = { patch: [...patch, ...noise()] };
    const run = (shift) =>
      silhouetteRank(expressed([...grid, ...grid.map(([x, y]) => [x + shift, y])], genes, { sample }), quick);
    expect([...(await run(0))]).toEqual([...(await run(1000))]);
  });

  it("refuses bad input, and can be cancelled", async () => {
    await expect(silhouetteRank(data, { widths: [1] })).rejects.toThrow(/below 1/);
    const stacked = expressed(
      grid.map(() => [1, 1]),
      { patch },
    );
    await expect(silhouetteRank(stacked)).rejects.toThrow(/do not tell the spots apart/);
    const stop = new AbortController();
    const call = silhouetteRank(data, { signal: stop.signal, onProgress: () => stop.abort() });
    await expect(call).rejects.toMatchObject({ code: "ABORTED" });
  });
});

describeShared("silhouetteRank against the original", () => {
  const reference = (name) => readReference(`silhouetterank/${name}`);
  let data;
  beforeAll(() => {
    const rows = (name) =>
      readLines(`reference/silhouetterank/${name}`)
        .slice(1)
        .map((line) => line.split("\t"));
    const genes = rows("input_expression.txt.gz").map(([gene, ...values]) => [gene, values.map(Number)]);
    data = expressed(
      rows("input_positions.txt").map(([, x, y]) => [Number(x), Number(y)]),
      Object.fromEntries(genes),
    );
  });
  const byGene = (table) => new Map(Array.from(table, (row) => [row.gene, row]));

  it.each(["dissim", "sim"])("gives its %s scores", async (matrix) => {
    const ours = byGene(await silhouetteRank(data, { ...quick, matrix, details: true }));
    const theirs = reference("scores.tsv.gz").filter((row) => row.matrix === matrix);
    const scores = theirs.map(({ gene, r, e }) => ours.get(gene)[`score_${r}_${e}`]);
    expectClose(
      scores,
      theirs.map(({ score }) => score),
      1e-6,
    );
  });

  it("gives its tail fits and p-values from its nulls, with the shape's sign put right", async () => {
    const nulls = reference("null_scores_run1.tsv.gz");
    const [fits, singles] = [reference("null_fits_run1.tsv"), reference("pvalues_run1.tsv.gz")];
    for (const name of Object.keys(nulls[0])) {
      const [r, e, size] = name.match(/[\d.]+/g).map(Number);
      const isOwn = (row) => row.r === r && row.e === e && row.null_size === size;
      const [{ threshold, gpd_scale, gpd_shape }, rows] = [fits.find(isOwn), singles.filter(isOwn)];
      const drawn = Float32Array.from(nulls, (row) => row[name]);
      const scores = Float32Array.from(rows, (row) => row.score);
      const [logP, [scale, shape]] = await inScope(async (scope) => {
        const out = await singleLogP(scope, scores, new Int32Array(rows.length), drawn, drawn.length);
        return [scope.take(out.logP), scope.take(out.fits)];
      });
      // The original's Nelder-Mead stops this far from the maximum.
      expectRelative([scale], [gpd_scale], 2e-3);
      expectClose([shape], [gpd_shape], 2e-3);
      const largest = Math.max(...drawn);
      const tail = (score) => 0.05 * (1 + (shape * (score - threshold)) / scale) ** (-1 / shape);
      for (const [at, { score, p }] of rows.entries()) {
        if (score <= largest) expectRelative([Math.exp(logP[at])], [score > threshold ? tail(score) : p], 1e-4);
        else expect(logP[at]).toSatisfy((value) => value > -1000 && value < Math.log(tail(largest)));
      }
    }
  });

  it("gives its q-values", async () => {
    const rows = reference("overall_run1.tsv");
    const q = await inScope((scope) =>
      qValues(
        scope,
        Float64Array.from(rows, (row) => row.p),
      ),
    );
    expectRelative(
      q,
      rows.map((row) => row.q),
      1e-3,
    ); // R finds the spline's smoothness to about this.
  });

  it("calls the genes that it calls", async () => {
    const ours = byGene(await silhouetteRank(data, { cutoffs: [0.05, 0.1, 0.3], sizeClasses: 10 }));
    const theirs = reference("overall_run1.tsv");
    // Its own two runs differ in 9 calls.
    expect(theirs.filter(({ gene, q }) => q < 0.05 !== ours.get(gene).fisherQval < 0.05).length).toBeLessThan(19);
  });
});
