import { gather, indicesWhere } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { flag, type Rules, resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { factorDesign, loneRows, requireFullRank, resolveDesign, warnOfLoneRows } from "../linear/design.ts";
import { chooseContrasts, type ModelOptions, modelRules, resolveInput } from "../linear/model.ts";
import { type Counts, putCounts } from "./counts.ts";
import { effectiveSizes, type Normalization, normalizationRule, RAW_COUNTS } from "./norm-factors.ts";
import { fitVoom, MIN_GENES, voomWeights } from "./voom-fit.ts";

export interface VoomOptions extends ControlOptions, ModelOptions {
  /** "TMM" (default), "upperQuartile", "none", or a factor for each sample. */
  normalization?: Normalization;
  /**
   * Whether a contrast's error uses each gene's own correlations between the coefficients. By default it uses the
   * unweighted design's, as limma's contrasts.fit does. They agree for a single coefficient, and for groups alone.
   */
  exactContrasts?: boolean;
}

/** One gene in one contrast. */
export interface VoomRow {
  gene: string;
  /** What is compared. */
  contrast: string;
  /** The mean log2 count per million. */
  avgExpr: number;
  /** In log2. */
  logFC: number;
  /** The moderated t. */
  statistic: number;
  /** Two-sided. */
  pval: number;
  /** Benjamini-Hochberg, over the genes of one contrast. */
  padj: number;
  /** limma's B: the log odds that the gene differs, if one in a hundred does. */
  logOdds: number;
  /** The residual standard deviation, before moderation. */
  sigma: number;
  /** A gene with "no counts" has no p-value. */
  status: "ok" | "no counts";
  geneId: string;
}

const STEP = "voom";

const rules = {
  ...modelRules,
  normalization: normalizationRule(),
  exactContrasts: flag().or(false),
} satisfies Rules<VoomOptions>;

function genesWithoutCounts({ nGenes, geneTotals }: Counts): Int32Array {
  const empty = indicesWhere(nGenes, (gene) => geneTotals[gene] === 0);
  if (nGenes - empty.length >= MIN_GENES) return empty;
  throw new CytosolError(
    "BAD_DATA",
    `${STEP} learns the variances from many genes, and needs at least ${MIN_GENES} with counts, but there are ${nGenes - empty.length}. Test all genes, and filter the result.`,
  );
}

/**
 * limma-voom with moderated t, on counts whose cells are samples: bulk libraries, regions, or sums from `pseudobulk`. Each
 * contrast is tested on its own. Rows go contrast by contrast, with genes in their order. Call `filterByExpression` first.
 */
export async function voom(input: Dataset | Matrix, options: VoomOptions): Promise<Table<VoomRow>> {
  const { control, normalization, exactContrasts: exact, ...settings } = resolveOptions(STEP, options ?? {}, rules);
  const { data, matrix } = resolveInput(STEP, input, settings, RAW_COUNTS);
  const { design, kept } = resolveDesign(control, data.cells, settings.design, settings);
  const named = chooseContrasts(STEP, settings, design.names);
  const barcodes = data.cells.pick(kept).strings("barcode");
  const givesAll = typeof normalization !== "string" && normalization.length === data.nCells;
  const factors = givesAll ? gather(Float64Array.from(normalization), kept) : normalization;

  const { tests, avgExpr, sigma, untested, lone } = await compute(control, async (scope) => {
    const factored = await factorDesign(scope, design);
    requireFullRank(STEP, factored);
    const counts = await putCounts(scope, matrix.selectCells(kept), barcodes);
    const untested = genesWithoutCounts(counts);
    const sizes = await control.part(0, 0.3, () => effectiveSizes(scope, counts, factors));
    const weighted = await control.part(0.3, 0.6, () => voomWeights(scope, counts, sizes, factored));
    const contrasts = named.map(({ weights }) => weights);
    const { tests, variances } = await control.part(0.6, 1, () =>
      fitVoom(scope, weighted, factored, { contrasts, exact, untested }),
    );
    return {
      tests,
      avgExpr: weighted.avgExpr,
      sigma: scope.take(variances).map(Math.sqrt),
      untested,
      lone: loneRows(factored),
    };
  });
  warnOfLoneRows(
    control,
    Array.from(lone, (row) => barcodes[row]),
  );
  if (untested.length > 0) {
    control.warn(
      `There are no counts in ${plural(untested.length, "gene")}. They get no p-value, but still distort the variances that all genes share. Call filterByExpression first.`,
    );
  }

  const status = new Factor(new Int32Array(data.nGenes), ["ok", "no counts"]);
  for (const gene of untested) status.codes[gene] = 1;
  const [gene, geneId] = [data.genes.strings("symbol"), data.genes.strings("id")];
  return Table.concat(
    named.map(({ name }, index) => {
      const contrast = new Factor(new Int32Array(data.nGenes), [name]);
      return new Table<VoomRow>({ gene, contrast, avgExpr, ...tests[index], sigma, status, geneId });
    }),
  );
}
