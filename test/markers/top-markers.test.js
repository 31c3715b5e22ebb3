import { describe, expect, it } from "vitest";
import { Table, topMarkers, wilcoxonAuc } from "../../src/index.ts";
import { describeShared, readReference } from "../support/shared.js";
import { prestoInput } from "./pbmc-markers.js";

const plain = { logFC: 1, pval: 0.01, padj: 0.05, pctIn: 50, pctOut: 20 };
const markers = Table.fromRows(
  [
    { gene: "a", group: "10", auc: 0.7 },
    { gene: "b", group: "10", auc: 0.9, pctOut: 60 },
    { gene: "c", group: "10", auc: 0.7, logFC: 2 },
    { gene: "d", group: "10", auc: 0.7 },
    { gene: "e", group: "10", auc: 0.6 },
    { gene: "f", group: "2", auc: 0.4 },
  ].map((row) => ({ ...plain, ...row })),
);
const listed = (options) => Array.from(topMarkers(markers, options), (row) => row.gene + row.rank).join(" ");

describe("topMarkers", () => {
  it("ranks within each group, keeps ties with the last, and orders them by fold change", () => {
    expect(listed({ count: 1 })).toBe("f1 b1");
    expect(listed({ count: 2 })).toBe("f1 b1 c2 a3 d4");
    expect(listed({ count: Infinity })).toBe("f1 b1 c2 a3 d4 e5");
  });

  it("applies inclusive thresholds before it counts", () => {
    expect(listed({ count: 1, minAuc: 0.7, maxPval: 0.01, maxPadj: 0.05, minPctIn: 50, maxPctOut: 20 })).toBe(
      "c1 a2 d3",
    );
    for (const options of [{ minAuc: 1 }, { maxPval: 0.009 }, { maxPadj: 0.04 }, { minPctIn: 51 }, { maxPctOut: 19 }])
      expect(listed(options)).toBe("");
  });

  it("takes the raised genes with the smallest p-values where there is no auc", () => {
    const others = markers.without("auc").with({ pval: [0.5, 0, 0, 0, 0.1, 0.2], logFC: [1, -3, 1, 2, 1, 1] });
    expect(Array.from(topMarkers(others, { count: 3 }), (row) => row.gene + row.rank).join(" ")).toBe("f1 d1 c2 e3");
  });

  it("names what is wrong with its input", () => {
    expect(() => topMarkers(Promise.resolve(markers))).toThrow(/await missing/);
    expect(() => topMarkers(markers.without("auc"), { minAuc: 0.5 })).toThrow(/no column "auc"/);
    expect(() => topMarkers(markers, { minAuc: 70 })).toThrow(/at most 1/);
  });
});

describeShared("topMarkers on pbmc3k", () => {
  it.each([
    ["default", {}],
    ["filtered", { minAuc: 0.7, maxPadj: 1e-5, minPctIn: 70, maxPctOut: 30 }],
  ])("gives presto's %s lists", async (name, options) => {
    const expected = readReference(`presto/top_markers_${name}.tsv`).flatMap(({ rank, ...genes }) =>
      Object.entries(genes).flatMap(([group, gene]) => (gene ? [`${group} ${rank} ${gene}`] : [])),
    );
    const top = topMarkers(await wilcoxonAuc(await prestoInput()), options);
    expect(Array.from(top, ({ group, rank, gene }) => `${group} ${rank} ${gene}`).sort()).toEqual(expected.sort());
  });
});
