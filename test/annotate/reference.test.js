import { expect, it } from "vitest";
import { labelledData } from "../../bench/data/labelled.js";
import {
  annotateBroad,
  annotateCells,
  annotateClusters,
  annotationOf,
  pairwiseMarkers,
  slimrParameters,
  Table,
  verifyAnnotation,
} from "../../src/index.ts";
import { expectClose } from "../support/numbers.js";
import { describeShared, readLines, readReference } from "../support/shared.js";
import { quiet } from "../support/warnings.js";
import { asSlimrSees, referenceCells, referenceList } from "./support.js";

describeShared("annotation on pbmc3k", () => {
  const slimr = async (name, options) => {
    const data = await referenceCells();
    return annotateClusters(data, asSlimrSees(data, referenceList(name)), { ...quiet, method: "slimr", ...options });
  };

  it.each([
    ["panglao", "", {}],
    ["panglao", "_adaptive", { minExpression: 0.686, specificityWeight: 3.43, threshold: 0.8 }],
    ["cellmarker", "", {}],
    ["fss", "", {}],
  ])("gives SlimR's cluster scores and predictions: %s%s", async (name, suffix, options) => {
    const { scores, groups } = annotationOf(await slimr(name, options));
    for (const [file, column] of [[`probability${suffix}`, "probability"], ...(suffix ? [] : [["scores", "score"]])]) {
      const rows = new Map(readReference(`slimr/cluster/${name}/${file}.tsv`).map((row) => [row.cell_type, row]));
      expect(scores.length).toBe(9 * rows.size);
      expectClose(
        scores.numbers(column),
        Array.from(scores, ({ group, cellType }) => rows.get(cellType)[group] ?? 0),
        1e-5,
      );
    }
    for (const row of readReference(`slimr/cluster/${name}/predictions${suffix}.tsv`)) {
      const ours = groups.row(row.cluster_col);
      expect(ours.cellType).toBe(row.Predicted_cell_type);
      expect(ours.alternatives.split("; ").sort()).toEqual((row.Alternative_cell_types ?? "").split("; ").sort());
      // The original breaks ties by cell order, which moves its AUC by up to 0.06.
      expect(Math.abs(ours.auc - row.AUC)).toBeLessThan(0.06);
    }
  });

  const CELL_RUNS = {
    weighted: { method: "weighted" },
    weighted_smooth: { method: "weighted", smooth: true },
    mean: { method: "mean" },
    AUCell: { method: "aucell", rankAmong: "markers" },
    AUCell_v119: { method: "aucell" },
  };
  const runs = [
    ...["panglao", "fss"].flatMap((name) => Object.keys(CELL_RUNS).map((run) => [name, run])),
    ["cellmarker", "weighted"],
  ];
  it.each(runs)("gives SlimR's labels of cells: %s, %s", async (name, run) => {
    const data = await referenceCells();
    const result = await annotateCells(data, asSlimrSees(data, referenceList(name)), {
      ...quiet,
      ...CELL_RUNS[run],
      keepScores: true,
    });
    const expected = Table.fromRows(readReference(`slimr/percell/${name}_${run}.tsv`));
    expectClose(result.cells.numbers("cellTypeScore"), expected.numbers("Max_score"), 1e-5);
    expectClose(result.cells.numbers("cellTypeMargin"), expected.numbers("Confidence_diff"), 1e-5);
    expect(result.cells.strings("cellType")).toEqual(expected.strings("Predicted_cell_type"));
    const kept = result.embeddings.cellTypeScores;
    for (const [cell, row] of readReference(`slimr/percell/${name}_${run}_scores.tsv`).slice(0, 30).entries()) {
      const raw = kept.model.types.map((type) => row[type]);
      const sum = raw.reduce((a, b) => a + b) || 1;
      expectClose(
        kept.point(cell),
        raw.map((score) => score / sum),
        1e-5,
      );
    }
  });

  it("estimates SlimR's parameters", async () => {
    const data = await referenceCells();
    const bCells = asSlimrSees(data, referenceList("cellmarker")).filter(({ cellType }) => cellType === "B cell");
    const [minExpression, specificityWeight, threshold] = readReference("slimr/parameters.tsv");
    for (const [name, options] of Object.entries({
      CD3E_CD4_CD8A: { genes: ["CD3E", "CD4", "CD8A"] },
      cellmarker_B_cell: { genes: bCells.strings("gene") },
      default_features: {},
      default_features_9types: { nTypes: 9 },
    })) {
      expect(await slimrParameters(data, { ...quiet, ...options })).toEqual({
        minExpression: minExpression[name],
        specificityWeight: specificityWeight[name],
        threshold: threshold[name],
      });
    }
  });

  it("picks SlimR's genes for verification", async () => {
    const data = await slimr("panglao");
    const table = await verifyAnnotation(data, asSlimrSees(data, referenceList("panglao")), quiet);
    expect(new Set(table.strings("gene"))).toEqual(
      new Set(readLines("reference/slimr/cluster/panglao/verification_genes.tsv").slice(1)),
    );
  });

  it.each(["wilcox_up_any", "wilcox_up_all", "wilcox_any_some", "t_up_any"])(
    "gives CellVoteR's broad labels: %s",
    async (run) => {
      const data = await referenceCells();
      const [test, direction, combine] = run.replace("wilcox", "wilcoxon").split("_");
      const ranked = await pairwiseMarkers(data, { ...quiet, test, direction, combine, minProp: 0.25, pairs: "none" });
      for (const panel of ["pbmc", "package", "collapse"]) {
        const rowsOf = (file) =>
          readReference(`broad-clusters/${file}.tsv`).filter((row) => row.panel === panel && (row.run ?? run) === run);
        const list = Table.fromRows(
          rowsOf("input_panels")
            .sort((a, b) => a.priority - b.priority)
            .map((row) => ({ cellType: row.category, gene: row.marker })),
        );
        const result = await annotateBroad(data, list, {
          ...quiet,
          ...(run === "wilcox_up_any" && panel === "pbmc" ? {} : { ranked }),
        });
        const { groups, scores } = annotationOf(result);
        const expected = rowsOf("labels");
        expect(groups.strings("cellType")).toEqual(expected.map((row) => row.label));
        expect(result.cells.strings("cellType")).toEqual(
          data.cells.strings("cluster").map((cluster) => String(expected[cluster].final_label)),
        );
        expect(Array.from(scores, (row) => `${row.group} ${row.cellType} ${row.score}`).sort()).toEqual(
          rowsOf("category_scores")
            .map((row) => `${row.cluster} ${row.label} ${row.median_rank}`)
            .sort(),
        );
      }
    },
  );

  it.each(["panglao", "cellmarker"])("gets nine lineages in ten right by default: %s", async (name) => {
    const lineages = new Map(readReference("slimr/lineage_map.tsv").map((row) => [row.name, row.lineage]));
    const { cells } = await annotateClusters(await referenceCells(), referenceList(name), quiet);
    const right = cells.filter((cell) => lineages.get(cell.cellType) === lineages.get(cell.label));
    expect(right.length / cells.length).toBeGreaterThanOrEqual(0.9);
  });

  it("names most clusters from the one or two markers each of Seurat's tutorial", async () => {
    const list = {
      "Naive CD4 T": ["IL7R", "CCR7"],
      "CD14+ Mono": ["CD14", "LYZ"],
      B: ["MS4A1"],
      "CD8 T": ["CD8A"],
      "FCGR3A+ Mono": ["FCGR3A", "MS4A7"],
      NK: ["GNLY", "NKG7"],
      DC: ["FCER1A", "CST3"],
      Platelet: ["PPBP"],
    };
    const { groups } = annotationOf(await annotateClusters(await referenceCells(), list, { groupBy: "label" }));
    expect(groups.filter((row) => row.group === row.cellType).length).toBeGreaterThanOrEqual(7);
  });

  it("gets nine lineages in ten right on other blood too", async () => {
    for await (const { name, data, lists, isRight } of labelledData()) {
      if (name !== "kang-pbmc-8k") continue;
      for (const list of Object.values(lists)) {
        const { cells } = await annotateClusters(data, list, quiet);
        expect(cells.where((cell) => isRight(cell.label, cell.cellType)).length).toBeGreaterThan(0.9 * cells.length);
      }
      return;
    }
    expect.unreachable();
  });
});
