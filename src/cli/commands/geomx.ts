import { join } from "node:path";
import { type Command, Option } from "commander";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import { resolveOptions } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { CORRECTIONS } from "../../geomx/confounding.ts";
import { REGION_NORMALIZATIONS } from "../../geomx/normalize.ts";
import { REMOVED_GENES } from "../../geomx/qc.ts";
import { readGeoMx } from "../../geomx/read.ts";
import { geoMxRecordOf } from "../../geomx/record.ts";
import { findName } from "../../io/table/fields.ts";
import { write } from "../../io/write.ts";
import { analyzeGeoMx, type GeoMxAnalysis } from "../../workflows/geomx/analyze-geomx.ts";
import { type AnalyzeGeoMxOptions, geoMxRules as rules } from "../../workflows/geomx/options.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import { addSharedFlags, examples, listFlag, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { readGeneList } from "../gene-list.ts";
import { writeFolder } from "../output-folder.ts";
import { writeReport } from "../output-report.ts";
import { inSession, type Session } from "../session.ts";

interface Flags extends SharedFlags, Omit<AnalyzeGeoMxOptions, "biology" | "contrasts"> {
  output: string;
  biology: string[];
  contrast?: string[];
  samples?: string;
  features?: string;
  negativeProbes?: string[];
  genes?: string;
  sheet?: string;
  decimal?: "." | ",";
}

const FDR = 0.05;
const TEST_COLUMNS = "gene contrast avgExpr logFC statistic pval padj logOdds sigma status geneId".split(" ");

/** A table that this run does not make keeps its header, so that no earlier run's stays in its place. */
const headerOnly = (names: string[]) => new Table(names.map((name) => [name, []] as const));

/** Every region that was read, and for those that were kept their factors and coordinates. */
function regionTable({ data, regions }: GeoMxAnalysis): Table<object> {
  const added = data.cells.names.filter((name) => name === "barcode" || !regions.has(name));
  const coordinates = ["pca", "mds", "umap"].flatMap((key) => {
    const embedding = data.embeddings[key];
    return [0, 1].slice(0, embedding.dims).map((dim) => [`${key}${dim + 1}`, embedding.dimension(dim)] as const);
  });
  const kept = data.cells.select(...added).with(coordinates.filter(([name]) => !regions.has(name)));
  return regions.join(kept, { on: "barcode" });
}

function geneTable({ genes, assays }: Dataset): Table<object> {
  return Table.concat([genes, ...(assays[REMOVED_GENES] ? [assays[REMOVED_GENES].genes] : [])]);
}

async function writeResults(folder: string, analysis: GeoMxAnalysis, session: Session): Promise<void> {
  const { data, tuning, comparison, tests } = analysis;
  const files = {
    "data.h5ad": data,
    "regions.csv": regionTable(analysis),
    "genes.csv": geneTable(data),
    "tuning.csv": tuning ?? headerOnly(["k", "silhouette", "suggested"]),
    "corrections.csv": comparison,
    "tests.csv": tests ?? headerOnly(TEST_COLUMNS),
  };
  for (const [name, content] of Object.entries(files)) await write(content, join(folder, name), session.control);
  await writeReport(folder, data, { warnings: session.warnings }, session);
}

function summarize(given: Dataset, { data, tests, tuning }: GeoMxAnalysis): string[] {
  const { correction, k } = geoMxRecordOf(data) ?? {};
  const suggested = tuning?.filter((row) => row.suggested).row(0).k;
  const factors = correction === "limma" ? "" : ` with k = ${k}${suggested ? ` (suggested: ${suggested})` : ""}`;
  const found = [...new Set(tests?.strings("contrast"))].map((name) => {
    const count = tests?.where((row) => row.contrast === name && row.padj < FDR).length ?? 0;
    return `${name}: ${plural(count, "gene")} at FDR ${FDR}.`;
  });
  return [
    `Kept ${formatCount(data.nGenes)} of ${plural(given.nGenes, "gene")} and ${formatCount(data.nCells)} of ${plural(given.nCells, "region")}.`,
    correction === "none" ? "No batch effect was removed." : `Corrected by ${correction}${factors}.`,
    ...found,
  ];
}

/** Columns are found in any letter case, spacing and punctuation, as tables from other programs have them. */
function spelled({ cells }: Dataset, name: string, samples: string | undefined): string {
  if (cells.names.length > 1 || samples !== undefined) return findName(cells.names, name) ?? name;
  throw new CytosolError("BAD_OPTION", "The counts say nothing about their segments. Give that table with --samples.");
}

function geomx(counts: string, flags: Flags): Promise<void> {
  const { output, threads, quiet, samples, features, negativeProbes, sheet, decimal, genes, contrast, ...own } = flags;
  return inSession({ threads, quiet }, async (session) => {
    const options = { ...own, contrasts: contrast, ...session.control };
    const { control } = resolveOptions("analyzeGeoMx", options, rules);
    let summary: string[] = [];
    await writeFolder(output, async (staging) => {
      const listed = genes === undefined ? undefined : await readGeneList(genes, session);
      const all = await readGeoMx(counts, { ...session.control, samples, features, negativeProbes, sheet, decimal });
      const data = restrictGenes(all, { control, genes: listed });
      const [batch, ...biology] = [own.batch, ...own.biology].map((name) => spelled(data, name, samples));
      const analysis = await analyzeGeoMx(data, { ...options, batch, biology });
      await writeResults(staging, analysis, session);
      summary = summarize(data, analysis);
    });
    for (const line of [...summary, `Results are in ${output}`]) session.say(line);
  });
}

export function addGeoMx(program: Command): void {
  const command = program
    .command("geomx")
    .summary("take GeoMx tables through QC and batch correction to differential expression")
    .description(
      "Runs standR's workflow on a GeoMx DSP export. Writes regions.csv, genes.csv, tuning.csv, corrections.csv, " +
        "tests.csv, data.h5ad and report.html.",
    )
    .argument("<counts>", "the table of targets × segments, or the exported .xlsx workbook")
    .addHelpText(
      "after",
      examples(
        "geomx counts.txt --samples segments.txt --batch SlideName --biology disease,region --min-counts 50000 -o out",
        'geomx export.xlsx --batch SlideName --biology SegmentLabel --contrast "PanCK+ - PanCK-" -o out',
      ),
    );
  const options = [
    textFlag("-o, --output <folder>", "where the results go").makeOptionMandatory(),
    textFlag("--samples <file>", "the table of segments (default: the workbook's sheet)"),
    textFlag("--features <file>", "the table of targets, if there is one (default: the workbook's sheet)"),
    textFlag("--batch <column>", "the column that names the slides").makeOptionMandatory(),
    listFlag("--biology <columns>", "what to keep and compare; each combination is a group").makeOptionMandatory(),
    new Option("--contrast <text>", 'a difference of groups to test, such as "a_x - b_x"; may be repeated').argParser(
      (text, earlier: string[] = []) => [...earlier, text],
    ),
    numberFlag("--min-counts <n>", "remove regions with fewer; 50000 is usual for a transcriptome", rules.minCounts),
    numberFlag("--low-count <n>", "a value is low up to this count, in a region of median size", rules.lowCount),
    numberFlag("--low-share <share>", "remove genes that are low in this share of regions", rules.lowShare),
    new Option("--qc-by-group", "keep the genes that one group expresses, by edgeR's rule"),
    new Option("--normalization <method>", "(default: TMM)").choices(REGION_NORMALIZATIONS),
    textFlag("--length-column <column>", "of the targets, for RPKM and TPM (default: the one named so)"),
    new Option("--layer <name>", "what to correct (default: logCpm)").choices(["logCpm", "normalized"]),
    new Option("--correction <method>", "(default: RUV4, standR's)").choices([...CORRECTIONS, "none"]),
    numberFlag("-k <n>", "unwanted factors (default: the suggested number)", rules.k),
    numberFlag("--max-k <n>", "the largest number to try (default: 10)", rules.maxK),
    numberFlag("--control-genes <n>", "negative control genes (default: 500, or half of all)", rules.controlGenes),
    listFlag("--negative-probes <names>", "targets to set aside (default: those named or marked so)"),
    textFlag("--genes <file>", "use only these ids or symbols, one a line"),
    textFlag("--sheet <name>", "of the counts in a workbook (default: TargetCountMatrix)"),
    new Option("--decimal <mark>", "the decimal mark of tables, where 1,234 is ambiguous").choices([".", ","]),
    numberFlag("--seed <n>", "the same seed gives the same results on any machine", rules.seed),
  ];
  for (const option of options) command.addOption(option);
  addSharedFlags(command).action(geomx);
}
