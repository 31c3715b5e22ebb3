// How the report speaks of the test that made a table of markers.
import type { Dataset } from "../../data/dataset.ts";
import type { Markers, ReportMethods } from "../section.ts";
import { CITATIONS, cite } from "./citations.ts";
import { joinWords } from "./sentences.ts";

export const MAX_PADJ = 0.05;

export interface TestWords {
  /** The columns that come before the fold change, with their headings. */
  columns: Record<string, string>;
  caption: string;
  methods: ReportMethods;
}

const definition = (group: string, order: string) =>
  `Markers are genes that are raised in a ${group} with an adjusted p-value of at most ${MAX_PADJ}, ranked by ${order}.`;

function wilcoxon(noun: string, group: string): TestWords {
  return {
    columns: { auc: "AUC" },
    caption:
      `AUC is the chance that a ${noun} inside the ${group} has more of the gene than one outside. The log fold change ` +
      `is the difference of mean log expression, and percentages are of ${noun}s that express the gene.`,
    methods: {
      methods:
        `Each ${group} was compared with all other ${noun}s by the Wilcoxon rank-sum test ${cite(CITATIONS.rankSum)}, and ` +
        `p-values were adjusted within each ${group} ${cite(CITATIONS.fdr)}. ${definition(group, "the area under the ROC curve")}`,
      citations: [CITATIONS.rankSum, CITATIONS.fdr],
    },
  };
}

/** A table does not say what it was adjusted for. The history does, where `analyze` made it. */
function mast(noun: string, group: string, { history }: Dataset): TestWords {
  const last = history.at(-1);
  const isOurs = last?.step === "analyze" && last.options.test === "mast";
  const covariates = isOurs ? [last.options.covariates ?? []].flat() : [];
  const allowing = covariates.length > 0 ? `, allowing for ${joinWords(covariates)}` : "";
  const adjustment = isOurs ? `, and p-values were adjusted within each ${group} by Bonferroni's method` : "";
  return {
    columns: { statistic: "Likelihood ratio" },
    caption:
      `The likelihood-ratio statistic is that of MAST's hurdle model${allowing}. The fold change is not adjusted` +
      `${isOurs ? ", and is to base 2" : ""}. Percentages are of ${noun}s that express the gene.`,
    methods: {
      methods: `Each ${group} was compared with all other ${noun}s by MAST's hurdle model ${cite(CITATIONS.mast)}${allowing}${adjustment}. ${definition(group, "p-value")}`,
      citations: [CITATIONS.mast],
    },
  };
}

export function testWords(markers: Markers, data: Dataset, noun: string, group: string): TestWords {
  if (markers.has("auc")) return wilcoxon(noun, group);
  if (markers.has("discreteStatistic")) return mast(noun, group, data);
  const caption = `Percentages are of ${noun}s that express the gene.`;
  return { columns: {}, caption, methods: { methods: definition(group, "p-value") } };
}
