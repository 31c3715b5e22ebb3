import { readdirSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import * as cytosol from "../../../src/index.ts";
import { serial } from "../../../src/parallel.ts";
import { plotTypeMaps, plotTypeWeights } from "../../../src/plot/index.ts";
import { Likelihood } from "../../../src/spatial/rctd/likelihood.ts";
import { parseCsv, workingFolder } from "../../support/commands.js";
import { inScope } from "../../support/matrices.js";
import { expectClose, sameOnAnyThreads, seeded } from "../../support/numbers.js";
import { describeShared, readReference } from "../../support/shared.js";
import { placed, squareGrid } from "../../support/tissue.js";
import { quiet } from "../../support/warnings.js";
import { simulateMixtures, singletsAndDoublets } from "./mixtures.js";

const { cellTypeProfiles, deconvolve, read, write } = cytosol;
const folder = workingFolder();

function simulated(seed, shape) {
  const random = seeded(seed);
  const { types = 4 } = shape;
  return simulateMixtures(cytosol, random, {
    spots: 100,
    genes: 120,
    types,
    depth: 800,
    mixture: singletsAndDoublets(random, types),
    ...shape,
  });
}
const allWeights = ({ cellMatrices }) =>
  [...cellMatrices.rctdWeights.columns.values()].flatMap((column) => [...column]);

describeShared("the likelihood table", () => {
  it("has spacexr's spline", async () => {
    const points = readReference("rctd/likelihood_points.tsv").filter(({ count }) => count <= 100);
    const values = await inScope(async (scope) => {
      const likelihood = new Likelihood(scope, 100);
      const found = [];
      for (const [at, { sigma, count, lambda }] of points.entries()) {
        if (sigma !== points[at - 1]?.sigma) await likelihood.fill(sigma);
        const x = Math.min(lambda, 1600 - 1e-4);
        const start = likelihood.intervals.view()[Math.floor(1000 * Math.sqrt(x))];
        const row = (k) =>
          likelihood.table
            .view()
            .subarray(1752 * k + start, 1752 * k + start + 4)
            .reduceRight((sum, c) => sum * x + c);
        found.push(row(0) + row(2 * count + 1));
      }
      return found;
    });
    expectClose(
      values,
      points.map((point) => point.loglik_spline),
      1e-8,
    );
  });
});

describe("deconvolve on simulated spots", () => {
  const { slide, reference, truth } = simulated(1, {});
  const options = { reference, ...quiet };
  let result;
  beforeAll(async () => {
    result = await deconvolve(slide, options);
  });

  it("recovers singlets and doublets across platforms", () => {
    for (const [spot, cell] of [...result.cells].entries()) {
      const names = truth[spot].map(([type]) => reference.types[type]);
      expect(cell.rctdStatus).toBe(names.length === 1 ? "singlet" : "doublet_certain");
      expect([cell.rctdFirstType, cell.rctdSecondType].slice(0, names.length).sort()).toEqual(names.toSorted());
    }
    const errors = truth.flatMap((parts, spot) =>
      parts.map(([type, share]) =>
        Math.abs(result.cellMatrices.rctdWeights.numbers(reference.types[type])[spot] - share),
      ),
    );
    // Counting noise is about 0.03, and the platform's effect is only estimated.
    expect(errors.reduce((sum, error) => sum + error) / errors.length).toBeLessThan(0.06);
  });

  it("finds three types in multi mode", async () => {
    const mixture = (spot) => [0, 1, 2].map((step) => [(spot + step) % 5, 1 / 3]);
    const own = simulated(2, { types: 5, spots: 20, depth: 4000, mixture });
    const { cellMatrices } = await deconvolve(own.slide, { reference: own.reference, mode: "multi", sigma: 0.1 });
    for (const [spot, row] of [...cellMatrices.rctdTypes].entries()) {
      const names = mixture(spot).map(([type]) => own.reference.types[type]);
      expect([row.type1, row.type2, row.type3].sort()).toEqual(names.sort());
      expect(row.type4).toBeNull();
    }
  });

  it("gives sparse bins the calls of exact sums", async () => {
    const own = simulated(3, { types: 6, spots: 60, genes: 3000, depth: 300 });
    const fit = (exact) => deconvolve(own.slide, { reference: own.reference, sigma: 0.5, exact, ...quiet });
    const [short, exact] = [await fit(false), await fit(true)];
    expect(allWeights(short)).not.toEqual(allWeights(exact));
    // The solver itself stops about 0.003 from the optimum.
    expectClose(allWeights(short), allWeights(exact), 0.005);
    for (const name of ["rctdStatus", "rctdFirstType"])
      expect(short.cells.strings(name)).toEqual(exact.cells.strings(name));
  });

  it("accepts doubt between twin types of one class", async () => {
    const twins = {
      ...reference,
      types: [...reference.types, "twin"],
      profiles: [...reference.profiles, reference.profiles[0]],
    };
    const fit = (classes) => deconvolve(slide, { reference: twins, sigma: 0.1, classes });
    const spot = truth.findIndex((parts) => parts.length === 2 && parts[0][0] === 0);
    expect([...(await fit()).cells][spot].rctdStatus).toBe("doublet_uncertain");
    const cell = [...(await fit({ twin: "A", [reference.types[0]]: "A" })).cells][spot];
    expect([cell.rctdStatus, cell.rctdFirstIsClass !== cell.rctdSecondIsClass]).toEqual(["doublet_certain", true]);
  });

  it("does not depend on the order of spots and genes, or on how genes are named", async () => {
    const random = seeded(4);
    const shuffled = (length) =>
      Array.from({ length }, (_, at) => [random(), at])
        .sort(([a], [b]) => a - b)
        .map(([, at]) => at);
    let other = slide.selectCells(shuffled(slide.nCells)).selectGenes(shuffled(slide.nGenes));
    other = other.with({ genes: { id: other.genes.strings("symbol") } });
    const again = (await deconvolve(other, options)).selectCells(slide.cells.strings("barcode"));
    expectClose(allWeights(again), allWeights(result), 1e-9);
  });

  it("gives the same bits on any threads, and through tasks with a checkpoint", async () => {
    const { sigma } = result.metadata.rctd;
    await sameOnAnyThreads(async () => allWeights(await deconvolve(slide, { ...options, sigma })));
    const tasks = { ...options, sigma, backend: serial(), checkpoint: folder.path("state") };
    for (const _ of ["fresh", "resumed"])
      expect([...(await deconvolve(slide, tasks)).cells]).toEqual([...result.cells]);
    expect(readdirSync(tasks.checkpoint).length).toBeGreaterThan(1);
    await expect(deconvolve(slide, { ...tasks, mode: "full" })).rejects.toMatchObject({ code: "CHECKPOINT_MISMATCH" });
  });

  it("keeps a row for a spot with two counts, among several tasks' worth", async () => {
    const mixture = (spot) => [[spot % 2, spot === 7 ? 0.01 : 1]];
    const own = simulated(5, { types: 2, spots: 4200, genes: 24, markers: 1, depth: 250, mixture });
    const warnings = [];
    const { cells } = await deconvolve(own.slide, {
      reference: own.reference,
      mode: "full",
      sigma: 0.1,
      onWarning: (w) => warnings.push(w.message),
    });
    expect([...cells][7]).toMatchObject({ rctdStatus: "too_few_counts", rctdFirstType: null });
    expect([...cells.where((cell, spot) => cell.rctdFirstType !== own.reference.types[spot % 2])]).toEqual([7]);
    expect(warnings).toEqual([expect.stringContaining("1 of 4,200 spots")]);
  });

  it("survives an .h5ad with slashes in the types' names", async () => {
    await write(result, folder.path("result.h5ad"), quiet);
    const back = await read(folder.path("result.h5ad"));
    expect([...back.cellMatrices.rctdWeights]).toEqual([...result.cellMatrices.rctdWeights]);
    expect([...back.metadata.rctd.profiles]).toEqual([...result.metadata.rctd.profiles]);
    expect([...back.cells]).toEqual([...result.cells]);
  });

  it("can be cancelled", async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.02 && controller.abort();
    await expect(deconvolve(slide, { ...options, signal: controller.signal, onProgress })).rejects.toMatchObject({
      code: "ABORTED",
    });
  });

  it("says so when no genes are shared", async () => {
    const mouse = slide.with({ genes: { id: slide.genes.strings("symbol").map((name) => name.toLowerCase()) } });
    await expect(deconvolve(mouse, options)).rejects.toThrow(/share no genes.*"gene0".*"GENE0".*one species/);
  });

  it("is plotted", async () => {
    const tissue = result.with({ spatial: placed(squareGrid(10, 10)).spatial });
    for (const figure of [await plotTypeMaps(tissue), await plotTypeWeights(tissue)]) {
      for (const type of reference.types) expect(figure.toSvg()).toContain(type);
    }
    await expect(plotTypeMaps(tissue, { types: "L9" })).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(plotTypeWeights(slide)).rejects.toMatchObject({ code: "MISSING_STEP" });
  });

  describe("with labelled cells", () => {
    const type = truth.map((_, cell) => (cell < 97 ? reference.types[cell % 3] : "rare"));
    const cells = simulated(1, { mixture: (cell) => [[cell % 3, 1]] }).slide.withCellColumns({ type });

    it("names a type with too few cells, or drops it", async () => {
      await expect(cellTypeProfiles(cells, { groupBy: "type" })).rejects.toThrow(
        /needs 25 cells.*"rare" has 3.*dropRare/,
      );
      const profiles = await cellTypeProfiles(cells, { groupBy: "type", dropRare: true, maxCells: 30, ...quiet });
      expect(JSON.parse(JSON.stringify(profiles))).toEqual(profiles);
      expect(profiles.nCells).toEqual([30, 30, 30]);
      expectClose(
        profiles.profiles.map((profile) => profile.reduce((sum, share) => sum + share)),
        [1, 1, 1],
        1e-12,
      );
    });

    it("runs as a command, on worker threads", async () => {
      await write(slide, folder.path("slide.h5ad"));
      await write(cells, folder.path("cells.h5ad"));
      writeFileSync(
        folder.path("types.csv"),
        cells.cells
          .strings("barcode")
          .map((name, at) => `${name},${type[at]}\n`)
          .join(""),
      );
      const line =
        "deconvolve slide.h5ad --reference cells.h5ad --labels types.csv --drop-rare --backend threads --workers 1 --report-dir out";
      const { code, stdout, stderr } = await folder.cytosol(line);
      expect(code, stderr).toBe(0);
      const rows = parseCsv(stdout);
      expect(Object.keys(rows[0])).toEqual([
        "barcode",
        "status",
        "firstType",
        "secondType",
        ...reference.types.slice(0, 3),
      ]);
      const expected = await deconvolve(slide, {
        reference: await cellTypeProfiles(cells, { groupBy: "type", dropRare: true, ...quiet }),
      });
      expect(rows.map((row) => row.firstType)).toEqual(expected.cells.strings("rctdFirstType"));
      expect(folder.text("out/report.html")).toMatch(
        /<h2>Deconvolution.*3 types were fitted.*Mean weight.*by RCTD \(Cable et al. 2022\) in doublet mode to 3 reference types/s,
      );
    }, 60_000);
  });
});
