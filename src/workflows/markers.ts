// The workflow's last stages: each cluster's markers, and the gene sets that gather among them.
import { Control, type Warning } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import type { GeneSets } from "../data/gene-sets.ts";
import { Key } from "../data/require.ts";
import { suggest } from "../data/suggest.ts";
import { Table } from "../data/table.ts";
import { type GseaRow, gsea } from "../enrichment/gsea.ts";
import { matchNames } from "../enrichment/identifiers.ts";
import { resolveSets } from "../enrichment/sets.ts";
import { findMarkers } from "../markers/find-markers.ts";
import type { MarkerRow } from "../markers/marker-options.ts";
import { wilcoxonAuc } from "../markers/wilcoxon-auc.ts";
import type { Settings } from "./settings.ts";

export type Markers = Table<MarkerRow>;

const METRICS = ["nGenes", "nCounts", "percentMito"];
const CYCLE_COLUMNS = ["sScore", "g2mScore", "cycleDifference", "phase"];
const MARKER_COLUMNS = "gene group avgExpr logFC statistic pval padj pctIn pctOut auc geneId";
const ENRICHMENT_COLUMNS = "group pathway es nes pval padj size leadingEdge log2err nMoreExtreme status";

const noRows = <Fields extends object>(names: string) =>
  new Table<Fields>(names.split(" ").map((name) => [name, []] as const));

/** Data without mitochondrial genes, for one, has nothing to adjust for in their share. */
export function varyingColumns({ cells }: Dataset, names: readonly string[]): string[] {
  return names.filter((name) => cells.numbers(name).some((value, _, all) => value !== all[0]));
}

export function markerCovariates(data: Dataset, { test, covariates }: Settings): readonly string[] | undefined {
  return test === "mast" ? (covariates ?? varyingColumns(data, METRICS)) : undefined;
}

/** Before any long work. A variable is a column of the input, or one that the workflow adds. */
export function checkCovariates({ cells }: Dataset, { covariates = [], cellCycle }: Settings): void {
  const known = [...new Set([...cells.names, ...METRICS, ...(cellCycle === "none" ? [] : CYCLE_COLUMNS)])];
  const unknown = covariates.find((name) => !known.some((column) => [column, `factor(${column})`].includes(name)));
  if (unknown === undefined) return;
  throw new CytosolError(
    "NOT_FOUND",
    `The option covariates names ${describe(unknown)}, which is no column of the cells. ${suggest(unknown, known)}`,
  );
}

export async function testClusters(data: Dataset, settings: Settings): Promise<Markers> {
  const { control, test } = settings;
  if (data.cells.factor(Key.cluster).levels.length < 2) {
    control.warn("All cells are in one cluster, so there are no markers. To split it, raise the option resolution.");
    return noRows(MARKER_COLUMNS);
  }
  const options = { ...control.options, groupBy: Key.cluster };
  if (test === "wilcoxon") return wilcoxonAuc(data, options);
  return findMarkers(data, { ...options, test, covariates: markerCovariates(data, settings), filter: false });
}

/** Before any long work, so that a failed download or sets of the wrong kind of name cost no analysis. */
export async function loadSets({ genes }: Dataset, { control, sets }: Settings): Promise<GeneSets | undefined> {
  if (sets === undefined) return undefined;
  const names = [genes.strings("symbol"), genes.strings("id")];
  const loaded = await resolveSets(control, sets, { names });
  matchNames(new Control(control.step, { onWarning() {} }), names, loaded);
  return loaded;
}

/** Sets that turn out to be untestable leave the table empty, so that the analysis is not lost. */
export async function enrich(markers: Markers, sets: GeneSets, { control, seed }: Settings): Promise<Table<GseaRow>> {
  if (markers.length === 0) return noRows(ENRICHMENT_COLUMNS);
  // Here a gene comes twice only where two share a symbol, so gsea's advice on tables does not apply.
  const onWarning = ({ message }: Warning) => control.warn(message.replace(/ If the table holds several .*/, ""));
  return gsea(markers, sets, { ...control.options, onWarning, seed }).catch((error) => {
    if (!(error instanceof CytosolError) || !["BAD_DATA", "NOT_FOUND"].includes(error.code)) throw error;
    control.warn(`No gene set was tested. ${error.message}`);
    return noRows(ENRICHMENT_COLUMNS);
  });
}
