import { describe, expect, it } from "vitest";
import { Factor, Table } from "../../../src/index.ts";
import { resolveContrasts } from "../../../src/markers/linear/contrasts.ts";
import { factorDesign, requireFullRank } from "../../../src/markers/linear/design.ts";
import { designMatrix } from "../../../src/markers/linear/design-matrix.ts";
import { inScope } from "../../support/matrices.js";
import { r } from "./r-values.js";

const cells = new Table(r.cells);

describe("designMatrix", () => {
  it.each(r.designs)("gives R's matrix for $formula", ({ formula, names, values }) => {
    const design = designMatrix(cells, formula);
    expect(design.names).toEqual(names);
    expect(names.flatMap((name) => [...design.numbers(name)])).toEqual(values);
  });

  it("takes odd names, a Factor's order and a reference level", () => {
    const table = new Table({ "cell type": new Factor(Int32Array.of(0, 2, 3), ["T-reg", "unused", "B/NK", "CD4 T"]) });
    expect(designMatrix(table, "`cell type`").names).toEqual(["(Intercept)", "cell typeB/NK", "cell typeCD4 T"]);
    const design = designMatrix(table, "~ `cell type`", { reference: { "cell type": "CD4 T" } });
    expect(design.names.slice(1)).toEqual(["cell typeT-reg", "cell typeB/NK"]);
    expect([...design.numbers("cell typeT-reg")]).toEqual([1, 0, 0]);
  });

  it("blanks a row with a missing value, and drops a level that only such rows have", () => {
    const design = designMatrix(new Table({ g: ["a", "b", "c", null, ""], x: [1, 2, null, 4, 5] }), "~ g + x");
    expect(design.names).toEqual(["(Intercept)", "gb", "x"]);
    expect([...design.numbers("gb")]).toEqual([0, 1, Number.NaN, Number.NaN, Number.NaN]);
  });

  it.each([
    ["~ dosse", /Did you mean "dose"/],
    ["x ~ a", /has a left side/],
    ["~ a b", /needs an operator .* before "b".*back quotes/],
    ["~ (a + b", /needs a "\)" at its end/],
    ["~ a +", /needs a column's name at its end/],
    ["~ `a", /never closed/],
    ["~ log(x)", /only function is factor/],
    ["~ 0", /has no terms/],
    ["~ same", /only the level "s"/],
    ["~ endless", /9 infinite values/],
    ["~ empty", /no row has a value/],
    ["~ a + aq", /would be called "aq"/],
  ])("explains what is wrong with %s", (formula, message) => {
    const filled = (value) => new Array(9).fill(value);
    const table = cells.with({ same: filled("s"), endless: filled(-Infinity), empty: filled(null), aq: r.cells.x });
    expect(() => designMatrix(table, formula)).toThrow(message);
  });

  it("refuses a reference that is not there", () => {
    expect(() => designMatrix(cells, "~ a", { reference: { a: "P" } })).toThrow(/Did you mean "p"/);
    expect(() => designMatrix(cells, "~ a + x", { reference: { x: 1 } })).toThrow(/column of labels/);
  });

  it("has the columns at fault named when it is not of full rank", async () => {
    const design = designMatrix(cells.with({ notQ: r.cells.a.map((level) => level !== "q") }), "~ x + a + notQ");
    const factored = await inScope((scope) => factorDesign(scope, design.with({ nothing: new Float64Array(9) })));
    expect(() => requireFullRank("test", factored)).toThrow(
      '"notQTRUE" follows from "(Intercept)", "aq"; "nothing" is all zero.',
    );
  });
});

describe("contrasts", () => {
  const names = ["(Intercept)", "gT", "gT-reg", "gCD4 T", "gB/NK", "gCD14+ Mono:x"];
  const weights = (contrast) => [...resolveContrasts("test", contrast, names)[0].weights].map((weight) => weight + 0);

  it.each([
    ["gT-reg - gT", [0, -1, 1, 0, 0, 0]],
    ["gT-gT-reg", [0, 1, -1, 0, 0, 0]],
    ["(gCD4 T + gB/NK)/2 - gT", [0, -1, 0, 0.5, 0.5, 0]],
    ["-2*`gB/NK` + gCD14+ Mono:x * 1e-1", [0, 0, 0, 0, -2, 0.1]],
    ["(Intercept) + Intercept - (gT - (1/4)*gB/NK/2)", [2, -1, 0, 0, 0.125, 0]],
  ])("reads %s", (contrast, expected) => expect(weights(contrast)).toEqual(expected));

  it("names them by key, text or position", () => {
    const namesOf = (contrasts) => resolveContrasts("test", contrasts, names).map(({ name }) => name);
    expect(namesOf({ regulatory: "gT-reg - gT" })).toEqual(["regulatory"]);
    expect(namesOf(["gT", [0, 1, -1, 0, 0, 0]])).toEqual(["gT", "contrast1"]);
  });

  it.each([
    ["gCD4T - gT", /Did you mean "gCD4 T"/],
    ["gT - gT-regs", /no column of the design/],
    ["gT / gT-reg", /write a ratio as a difference/],
    ["gT - 1", /adds a number/],
    ["gT - gT", /tests nothing/],
    ["gT/0", /divides by zero/],
    ["gT -", /at its end/],
    ["2", /names no column/],
    [[1, -1], /has 2 weights/],
  ])("explains what is wrong with %s", (contrast, message) => expect(() => weights(contrast)).toThrow(message));
});
