import { describe, expect, it } from "vitest";
import { Control } from "../../dist/data/control.js";
import { simulate } from "../../dist/index.js";
import { mapGenes } from "../../dist/parallel/methods.js";
import { threads } from "../../dist/parallel.js";
import { workingFolder } from "../support/commands.js";
import { geneTotals } from "./gene-task.js";

const { path } = workingFolder();

describe("a method's own tasks", async () => {
  const data = await simulate({ cells: 80, genes: 200, types: 2 });
  const control = new Control("method");

  it("give the same table for any slices of the genes, on any back end", async () => {
    const run = async (options) =>
      (await mapGenes(geneTotals, data, { control, shared: { scale: 2 }, ...options })).toCsv();
    const whole = await geneTotals.run({}, { index: 0, shared: { cellParts: data, shared: { scale: 2 } } });
    expect(await run({ genesPerTask: 7 })).toBe(whole.toCsv());
    expect(await run({ genesPerTask: 64, backend: threads(2), checkpoint: path("genes") })).toBe(whole.toCsv());
    await expect(run({ genesPerTask: 64, checkpoint: path("genes"), shared: { scale: 3 } })).rejects.toThrow(
      "other options",
    );
    await expect(run({ genesPerTask: 64, shared: { failAt: 64 } })).rejects.toThrow("genes 64 to 127: no fit");
  });
});
