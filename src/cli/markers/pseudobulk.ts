import { CytosolError } from "../../data/errors.ts";
import { withLeadingColumns } from "../../markers/columns.ts";
import { compareConditions } from "../../markers/pseudobulk/compare-conditions.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import type { MarkerTest } from "./test.ts";

export const pseudobulk: MarkerTest = {
  summary: "limma-voom between the levels of --condition, over samples, within each group",
  flags: ["sample", "condition", "reference", "contrast", "covariates"],
  check({ condition }) {
    if (condition !== undefined) return;
    throw new CytosolError(
      "BAD_OPTION",
      "--test pseudobulk needs --condition, the column to compare. To compare the groups themselves, name theirs.",
    );
  },
  async run({ data, groupBy, flags, settings, control }) {
    const { sample, condition = groupBy, reference, contrast: contrasts, covariates } = flags;
    const listed = new Set(restrictGenes(data, settings).genes.strings("id"));
    const options = { ...control, sample, condition, reference, contrasts, covariates };
    // All genes are needed for the library sizes and the trend of the variances.
    const table = await compareConditions(data, { ...options, groupBy: condition !== groupBy && groupBy });
    const rows = settings.genes ? table.filter(({ geneId }) => listed.has(geneId)) : table;
    return withLeadingColumns(condition === groupBy ? rows.with({ group: rows.column("contrast") }) : rows);
  },
};
