// Differential expression between the groups.
import { formatCount, plural } from "../../../data/format.ts";
import { Table } from "../../../data/table.ts";
import type { GeoMxRecord } from "../../../geomx/record.ts";
import { plotVolcano } from "../../../plot/index.ts";
import type { ReportBlock, ReportContext } from "../../section.ts";
import { HALF } from "./quality.ts";

const FDR = 0.05;
const TOP_GENES = 100;

export async function testBlocks({ data, control }: ReportContext, record: GeoMxRecord): Promise<ReportBlock[]> {
  const { tests, batch, groupBy, confounded = [] } = record;
  if (!tests) {
    const [first, second] = data.cells.factor(groupBy).withoutEmptyLevels().levels;
    return second === undefined ? [] : [{ text: `No contrast was given. One would be “${second} - ${first}”.` }];
  }
  const contrasts = tests.strings("contrast");
  const parts = [...new Set(contrasts)].map((name) => ({
    name,
    rows: tests.filter((_, at) => contrasts[at] === name),
  }));
  const blocks: ReportBlock[] = parts.map(({ name, rows }) => {
    const found = rows.filter(({ padj }) => Number(padj) < FDR);
    const up = found.numbers("logFC").filter((change) => change > 0).length;
    const caveat = confounded.includes(name)
      ? ` These groups share no ${batch}, so this is also a difference between batches.`
      : "";
    return {
      text: `${name}: ${formatCount(found.length)} of ${plural(rows.length, "gene")} differ at a false discovery rate of ${FDR}, ${formatCount(up)} up and ${formatCount(found.length - up)} down.${caveat}`,
    };
  });
  blocks.push({
    text: "Each region counts as a replicate. Regions of one slide or patient are not independent, so these p-values describe the sections at hand, and overstate the evidence about other patients.",
  });
  for (const { name, rows } of parts) {
    const figure = await plotVolcano(rows, { ...control, width: HALF, maxPadj: FDR, minLogFC: 0 });
    blocks.push({ figure, caption: `${name}, in log2.` });
  }
  return [
    ...blocks,
    {
      table: Table.concat(parts.map(({ rows }) => rows.sort("pval").head(TOP_GENES))),
      columns: {
        gene: "Gene",
        ...(parts.length > 1 && { contrast: "Contrast" }),
        logFC: "log2 fold change",
        avgExpr: "Mean log2 CPM",
        statistic: "t",
        pval: "p",
        padj: "Adjusted p",
      },
      filterBy: parts.length > 1 ? "contrast" : undefined,
      caption: `The ${Math.min(TOP_GENES, data.nGenes)} genes of least p${parts.length > 1 ? " in each contrast" : ""}.`,
      file: "top-genes.csv",
    },
  ];
}
