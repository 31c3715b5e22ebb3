// silhouetteRank's result files, none of which has a header.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Control } from "../../data/control.ts";
import type { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { qValues } from "../../engine/numerics/q-values.ts";
import { write } from "../../io/write.ts";
import { detailColumn, type SilhouetteRankRow } from "../../spatial/genes/silhouette/silhouette-rank.ts";

interface Settings {
  widths: readonly number[];
  cutoffs: readonly number[];
  matrix: "dissim" | "sim";
}

/** The original's number of decimals, or more where that would merge two settings. */
const withDecimals = (value: number, decimals: number) =>
  Number(value.toFixed(decimals)) === value ? value.toFixed(decimals) : String(value);

/** The genes that have a value, largest first. */
const descending = (values: Float64Array) =>
  [...values.keys()].filter((gene) => !Number.isNaN(values[gene])).sort((a, b) => values[b] - values[a]);

/** Returns what the names of the files start with. */
export async function writeSilhouetteFiles(folder: string, table: Table<SilhouetteRankRow>, settings: Settings) {
  const prefix = settings.matrix === "sim" ? "silhouette.sim" : "silhouette";
  // A space in a name would shift the columns.
  const genes = table.strings("gene").map((gene) => gene.replace(/\s/g, "_"));
  const save = (name: string, separator: string, rows: (string | number)[][]) =>
    writeFileSync(join(folder, `${prefix}.${name}`), rows.map((row) => `${row.join(separator)}\n`).join(""));

  for (const width of settings.widths) {
    for (const cutoff of settings.cutoffs) {
      const [scores, p, sizes, nullSizes] = (["score", "pval", "size", "nullSize"] as const).map((what) =>
        table.numbers(detailColumn(what, width, cutoff)),
      );
      const q = await compute(new Control("silhouetteRank"), (scope) => qValues(scope, p));
      const ranked = descending(scores).map((gene) => ({ gene, score: scores[gene].toFixed(10) }));
      const stem = `exact.rbp.${withDecimals(width, 2)}.top.${withDecimals(cutoff, 3)}`;
      save(
        `${stem}.txt`,
        "\t",
        ranked.map(({ gene, score }, rank) => [rank, genes[gene], score]),
      );
      save(
        `${stem}.pval.txt`,
        " ",
        ranked.map(({ gene, score }) => [genes[gene], nullSizes[gene], sizes[gene], score, p[gene], q[gene]]),
      );
    }
  }

  const [chiSquare, p, q] = ["statistic", "fisherPval", "fisherQval"].map((name) => table.numbers(name));
  const tested = descending(chiSquare).map((gene) => [genes[gene], chiSquare[gene], p[gene], q[gene]]);
  const untested = genes.filter((_, gene) => Number.isNaN(chiSquare[gene])).map((gene) => [gene, 0, 1, 1]);
  save("overall.pval.txt", " ", [...tested, ...untested]);
  const summary = table.select("gene", "statistic", "pval", "padj", "status", "fisherPval", "fisherQval");
  await write(summary, join(folder, `${prefix}.genes.csv`));
  return prefix;
}
