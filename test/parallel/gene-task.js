import { expression, Table } from "../../dist/index.js";
import { defineGeneTask } from "../../dist/parallel/methods.js";

const HERE = "../test/parallel/gene-task.js";

export const geneTotals = defineGeneTask(
  "test.geneTotals/1",
  async (data, { index, shared }) => {
    if (shared.failAt === index) throw new Error("no fit");
    const values = await expression(data, data.genes.strings("id"), { layer: "counts" });
    return new Table({
      gene: data.genes.strings("id"),
      index: data.genes.strings("id").map((_, at) => index + at),
      total: [...values.columns.values()]
        .slice(-data.nGenes)
        .map((column) => shared.scale * column.reduce((a, b) => a + b, 0)),
    });
  },
  HERE,
);
