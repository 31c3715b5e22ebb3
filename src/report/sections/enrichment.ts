import { plural } from "../../data/format.ts";
import { checkOptions, instanceOf, optional, type Rules } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { SIGNED_LOG_P } from "../../enrichment/columns.ts";
import { type GseaRow, gsea } from "../../enrichment/gsea.ts";
import { type GseaOptions, gseaRules, permutationsOf } from "../../enrichment/options.ts";
import type { GeneSetsOrName } from "../../enrichment/sets.ts";
import { plotPathways } from "../../plot/figures/pathways.ts";
import { CITATIONS, cite } from "../methods/citations.ts";
import { capitalize } from "../page/numbers.ts";
import type { Citation, ReportBlock, ReportMethods, ReportSection } from "../section.ts";
import { groupNoun } from "../subject.ts";

/** The options of `gsea` describe the method, also where `results` are given. */
export interface EnrichmentSectionOptions extends Omit<GseaOptions, "signal" | "onProgress" | "onWarning"> {
  /** What `gsea` gave. Default: it is run on the report's markers. */
  results?: Table<GseaRow>;
}

const MAX_PADJ = 0.05;
const SHOWN_GENES = 8;

const WORKS = {
  gsea: {
    label: "Subramanian et al. 2005",
    reference:
      "Subramanian A, Tamayo P, Mootha VK, et al. (2005). Gene set enrichment analysis: a knowledge-based approach for interpreting genome-wide expression profiles. PNAS 102:15545–15550.",
    doi: "10.1073/pnas.0506580102",
  },
  fgsea: {
    label: "Korotkevich et al. 2021",
    reference: "Korotkevich G, Sukhov V, Budin N, et al. (2021). Fast gene set enrichment analysis. bioRxiv 060012.",
    doi: "10.1101/060012",
  },
  hallmark: {
    label: "Liberzon et al. 2015",
    reference:
      "Liberzon A, Birger C, Thorvaldsdóttir H, et al. (2015). The Molecular Signatures Database hallmark gene set collection. Cell Systems 1:417–425.",
    doi: "10.1016/j.cels.2015.12.004",
  },
} satisfies Record<string, Citation>;

const rules = {
  ...gseaRules,
  results: optional(instanceOf<Table<GseaRow>>(Table)),
} satisfies Rules<EnrichmentSectionOptions>;

function methodsOf(results: Table<GseaRow>, group: string, settings: GseaOptions): ReportMethods {
  const pathways = new Set(results.strings("pathway"));
  const isHallmark = [...pathways].every((name) => name.startsWith("HALLMARK_"));
  const sets = isHallmark
    ? `${plural(pathways.size, "Hallmark gene set")} ${cite(WORKS.hallmark)}`
    : plural(pathways.size, "gene set");
  const { rankBy = SIGNED_LOG_P, method } = settings;
  const estimate =
    method === "simple" ? plural(permutationsOf(settings), "random gene set") : "adaptive multilevel splitting";
  return {
    methods:
      `Each ${group}'s genes were ranked by ${rankBy === SIGNED_LOG_P ? "-ln p with the sign of the fold change" : rankBy}, and tested for ` +
      `enrichment ${cite(WORKS.gsea)} of ${sets}. P-values were estimated by ${estimate} ${cite(WORKS.fgsea)} and adjusted ` +
      `within each ${group} ${cite(CITATIONS.fdr)}.`,
    citations: [WORKS.gsea, WORKS.fgsea, CITATIONS.fdr, ...(isHallmark ? [WORKS.hallmark] : [])],
  };
}

function significantTable(significant: Table<GseaRow>, group: string): ReportBlock {
  const table = significant.sort("nes", { descending: true }).sort("group");
  const leadingGenes = table.strings("leadingEdge").map((genes) => genes.split(",", SHOWN_GENES).join(", "));
  return {
    table: table.with({ leadingGenes }),
    file: "enriched-pathways.csv",
    filterBy: "group",
    columns: {
      group: capitalize(group),
      pathway: "Gene set",
      nes: "Normalised score",
      padj: "Adjusted p",
      size: "Genes",
      leadingGenes: "Leading genes",
    },
    caption:
      `Gene sets with an adjusted p-value below ${MAX_PADJ}, and the first genes of their leading edges; the CSV has all. ` +
      "The test takes genes to be independent, so sets of co-expressed genes look more certain than they are.",
  };
}

/** A section for `report`: the enrichment of `sets` in each group's markers. Without markers or results it is left out. */
export function enrichmentSection(sets: GeneSetsOrName, options: EnrichmentSectionOptions = {}): ReportSection {
  const { results: given, ...settings } = checkOptions("enrichmentSection", options, rules);
  return {
    id: "pathways",
    title: "Pathways",
    async blocks({ markers, groupBy, control }) {
      const results = given ?? (markers && (await gsea(markers, sets, { ...settings, ...control })));
      if (!results) return [];
      const group = groupBy === undefined ? "group" : groupNoun(groupBy);
      const methods = methodsOf(results, group, settings);
      const significant = results.filter(({ padj }) => padj < MAX_PADJ);
      if (significant.length === 0)
        return [{ text: `No gene set is significantly enriched in any ${group}.` }, methods];
      const caption = `Red sets gather among the genes that are raised in a ${group}, and blue ones among those that are lowered.`;
      return [
        { figure: await plotPathways(results, { ...control, maxPadj: MAX_PADJ, count: 40 }), caption },
        significantTable(significant, group),
        methods,
      ];
    },
  };
}
