import { beforeAll, expect, it } from "vitest";
import { read } from "../../../src/io/read.ts";
import { readTable } from "../../../src/io/read-table.ts";
import { deconvolve } from "../../../src/spatial/rctd/deconvolve.ts";
import { cellTypeProfiles } from "../../../src/spatial/rctd/reference.ts";
import { expectClose, expectRelative } from "../../support/numbers.js";
import { describeShared, readReference, sharedPath } from "../../support/shared.js";
import { readExample } from "./real.js";

const EXAMPLES = [
  { name: "cerebellum", sigmas: [0.84, 0.84], firstScore: 1970.418467, multi: "multi" },
  {
    name: "hippocampus",
    sigmas: [0.84, 0.69, 0.61, 0.53, 0.45, 0.37, 0.29, 0.22],
    firstScore: 124805.4127,
    multi: "multi_first40",
  },
];
// The solver's steps are the original's, so only rounding, and the ridge's few digits, set the results apart.
const WEIGHTS = 1e-4;
const SCORES = 1e-6;

for (const { name, sigmas, firstScore, multi } of EXAMPLES) {
  describeShared(`deconvolve against spacexr on the ${name}`, () => {
    const expected = (file) => readReference(`rctd/${name}/${file}.tsv`);
    const pluck = (rows, field) => rows.map((row) => row[field]);
    const byType = (rows) => reference.types.flatMap((type) => pluck(rows, type));
    let slide, reference, result;
    beforeAll(async () => {
      ({ slide, reference } = await readExample({ read, readTable, cellTypeProfiles }, sharedPath("data"), name));
      result = await deconvolve(slide, { reference, onWarning() {} });
    }, 120_000);

    it("has its profiles, gene lists, platform effect and sigma", () => {
      expectRelative(reference.profiles.flat(), byType(expected("profiles")), 1e-9);
      const { genes, types, profiles, sigmaRounds } = result.metadata.rctd;
      const listed = (ids, flags) => ids.map((id, at) => `${id} ${String(flags[at]).toUpperCase()}`).sort();
      expect(listed(genes.strings("geneId"), genes.column("fitted"))).toEqual(
        listed(pluck(expected("genes"), "gene"), pluck(expected("genes"), "in_reg")),
      );
      const bulk = new Map(expected("bulk_weights").map((row) => [row.cell_type, row.weight]));
      expectClose(
        types.numbers("weight"),
        reference.types.map((type) => bulk.get(type)),
        1e-6,
      );
      const corrected = new Map(expected("profiles_renormalised").map((row) => [row.gene, row]));
      expectRelative(
        reference.types.flatMap((type) => [...profiles.numbers(type)]),
        byType(genes.strings("geneId").map((id) => corrected.get(id))),
        1e-5,
      );
      expect([...sigmaRounds.numbers("sigma")]).toEqual(sigmas);
      expectClose([sigmaRounds.numbers("score")[0]], [firstScore], SCORES);
    });

    it("has its weights of all types", () => {
      const rows = expected("full_weights");
      const { cells, cellMatrices } = result.selectCells(pluck(rows, "spot"));
      const scale = cells.numbers("rctdScale");
      const raw = reference.types.flatMap((type) => [
        ...cellMatrices.rctdWeights.numbers(type).map((share, at) => share * scale[at]),
      ]);
      expectClose(raw, byType(rows), WEIGHTS);
    });

    it("has its doublets, and keeps the spots that it drops", () => {
      const rows = expected("doublet");
      const { cells } = result.selectCells(pluck(rows, "spot"));
      expect(cells.strings("rctdStatus")).toEqual(pluck(rows, "spot_class"));
      expect(cells.strings("rctdFirstType")).toEqual(pluck(rows, "first_type"));
      expect(cells.strings("rctdSecondType")).toEqual(pluck(rows, "second_type"));
      expectClose(cells.numbers("rctdScore"), pluck(rows, "min_score"), SCORES);
      expectClose(cells.numbers("rctdSingletScore"), pluck(rows, "singlet_score"), SCORES);
      expectClose(cells.numbers("rctdFirstWeight"), pluck(rows, "first_weight"), WEIGHTS);
      expect(result.cells.where((cell) => cell.rctdStatus === "too_few_counts")).toHaveLength(
        slide.nCells - rows.length,
      );
    });

    it("has its mixtures", async () => {
      const rows = expected(multi);
      const options = { reference, mode: "multi", sigma: sigmas.at(-1), onWarning() {} };
      const { cells, cellMatrices } = (await deconvolve(slide, options)).selectCells([...new Set(pluck(rows, "spot"))]);
      const found = [...cellMatrices.rctdTypes].flatMap((row, spot) =>
        [1, 2, 3, 4]
          .filter((place) => row[`type${place}`] !== null)
          .map((place) => ({
            label: `${row[`type${place}`]} ${String(row[`confident${place}`]).toUpperCase()}`,
            weight: cellMatrices.rctdChosenWeights.numbers(row[`type${place}`])[spot],
            score: cells.numbers("rctdScore")[spot],
          })),
      );
      expect(pluck(found, "label")).toEqual(rows.map((row) => `${row.cell_type} ${row.confident}`));
      expectClose(pluck(found, "weight"), pluck(rows, "weight"), WEIGHTS);
      expectClose(pluck(found, "score"), pluck(rows, "min_score"), SCORES);
    });
  });
}
