import { type Command, Option } from "commander";
import { annotateBroad, broadRules } from "../../annotate/annotate-broad.ts";
import { annotateCells, cellRules } from "../../annotate/annotate-cells.ts";
import { annotateClusters, clusterRules } from "../../annotate/annotate-clusters.ts";
import { CELL_TYPE, findAnnotation, UNASSIGNED } from "../../annotate/annotation.ts";
import { pickColumn } from "../../data/column.ts";
import { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount, plural } from "../../data/format.ts";
import type { MarkerList } from "../../data/marker-list.ts";
import { integer } from "../../data/options.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { browseMarkers } from "../../io/markers/collections.ts";
import { FILTERS, type Filter } from "../../io/markers/databases.ts";
import { type ListOptions, listRules } from "../../io/markers/read.ts";
import { ensureNormalized, fallBackToRaw } from "../../preprocess/ensure-normalized.ts";
import { findVariableGenes } from "../../preprocess/variable-genes.ts";
import { checkMarkers, hasSeveralGroups, leaveUnassigned, ONE_GROUP } from "../../workflows/cell-types.ts";
import { ensureClusters } from "../../workflows/missing-steps.ts";
import { restrictGenes } from "../../workflows/restrict-genes.ts";
import { resolveSettings, type Settings } from "../../workflows/settings.ts";
import { connect, embed, reduce } from "../../workflows/stages.ts";
import { analysisOptions } from "../analysis.ts";
import { type AnalysisFlags, addAnalysisFlags } from "../analysis-flags.ts";
import { addSharedFlags, examples, listFlag, numberFlag, type SharedFlags, textFlag } from "../flags.ts";
import { addInput, type InputFlags, readInput, withoutInputFlags } from "../input.ts";
import { findLabels } from "../labels.ts";
import { findMarkerList, guessSpecies, markerListFlags, repeatedFlag } from "../marker-lists.ts";
import { outputFlag, outputTable, tableFlag } from "../output-table.ts";
import { inSession, type Session } from "../session.ts";

const CLUSTER_METHODS = ["enrichment", "slimr", "broad"];
const CELL_METHODS = ["enrichment", "slimr", "weighted", "mean", "aucell"];
const LABELS_COLUMN = "group";
/** Finer than that of `run`: the halves of a split type get one label, but two merged types cannot get two. */
const RESOLUTION = 1;

interface AnnotateFlags extends SharedFlags, InputFlags, AnalysisFlags {
  markers: string;
  output?: string;
  evidence?: string;
  labels?: string;
  browse?: Filter;
  method: string;
  perCell?: boolean;
}

/** The options that `rules` knows, and the rest. */
function split<Flags extends object>(flags: Flags, ...rules: object[]): [Record<string, never>, Flags] {
  const isKnown = ([name]: [string, unknown]) => rules.some((own) => Object.hasOwn(own, name));
  const entries = Object.entries(flags);
  return [
    Object.fromEntries(entries.filter(isKnown)) as Record<string, never>,
    Object.fromEntries(entries.filter((entry) => !isKnown(entry))) as Flags,
  ];
}

function checkFlags({ method, perCell, labels }: AnnotateFlags, scoring: object): void {
  const mode = `--method ${method} ${perCell ? "with" : "without"} --per-cell`;
  if (!(perCell ? CELL_METHODS : CLUSTER_METHODS).includes(method))
    throw new CytosolError("BAD_OPTION", `There is no ${mode}.`);
  const rules = perCell ? cellRules : method === "broad" ? broadRules : clusterRules;
  const stray = Object.keys(scoring).find((name) => !Object.hasOwn(rules, name));
  if (stray)
    throw new CytosolError(
      "BAD_OPTION",
      `--${stray.replace(/[A-Z]/g, "-$&").toLowerCase()} does not apply to ${mode}.`,
    );
  if (perCell && labels !== undefined)
    throw new CytosolError("BAD_OPTION", "--per-cell uses no groups. Leave out --labels.");
}

/** Unlike clustering, this drops no cell. */
async function ensureUmap(input: Dataset, settings: Settings): Promise<Dataset> {
  let data = input;
  if (data.embeddings[Key.umap]) return data;
  if (!data.embeddings[Key.pca]) data = await reduce(await findVariableGenes(data, settings.control.options), settings);
  return embed(await connect(data, settings), settings);
}

interface Job {
  flags: AnnotateFlags;
  list: MarkerList;
  scoring: { smooth?: boolean };
  settings: Settings;
  session: Session;
}

async function label(input: Dataset, { flags, list, scoring, settings, session }: Job): Promise<Dataset> {
  const { labels, method, perCell } = flags;
  const options = { ...scoring, ...session.control };
  const withValues = (data: Dataset) => ensureNormalized(fallBackToRaw(data), session.control);
  // The input is not written back, so a column of its own by that name is not lost.
  const cleared = (data: Dataset) =>
    data.cells.has(CELL_TYPE) ? data.with({ cells: data.cells.without(CELL_TYPE) }) : data;
  if (perCell) {
    const data = await withValues(cleared(input));
    const mapped = scoring.smooth ? await ensureUmap(data, settings) : data;
    return annotateCells(restrictGenes(mapped, settings), list, {
      ...options,
      method: (method === "slimr" ? "weighted" : method) as never,
    });
  }
  const groupBy = labels === undefined ? Key.cluster : LABELS_COLUMN;
  const grouped =
    labels === undefined
      ? await ensureClusters(input, { ...settings, genes: undefined })
      : input.withCellColumns([[groupBy, await findLabels(input, labels, session, flags)]]);
  const data = restrictGenes(await withValues(cleared(grouped)), settings);
  if (!hasSeveralGroups(data, groupBy))
    return leaveUnassigned(data, new Control("annotate", session.control), ONE_GROUP);
  if (method === "broad") return annotateBroad(data, list, { ...options, groupBy });
  return annotateClusters(data, list, { ...options, groupBy, method: method as never });
}

/** A row for every cell of the input, also for one that QC dropped. */
function cellsTable(input: Dataset, data: Dataset): Table {
  const { cells } = data;
  const barcodes = input.cells.strings("barcode");
  const places = new Map(cells.strings("barcode").map((barcode, cell) => [barcode, cell]));
  const rows = Int32Array.from(barcodes, (barcode, cell) =>
    data.nCells === input.nCells ? cell : (places.get(barcode) ?? -1),
  );
  const labels = cells.strings(CELL_TYPE);
  const { groupBy, types } = findAnnotation(data) ?? {};
  const details = types
    ? { score: `${CELL_TYPE}Score`, confidence: `${CELL_TYPE}Confidence` }
    : groupBy
      ? { group: groupBy }
      : {};
  const statusOf = (row: number) =>
    row < 0 ? "dropped by QC" : { "": "no group", [UNASSIGNED]: "weak evidence" }[labels[row]] || "ok";
  return new Table([
    ["barcode", barcodes],
    [CELL_TYPE, Array.from(rows, (row) => labels[row] || UNASSIGNED)],
    ...Object.entries(details).map(([name, column]) => [name, pickColumn(cells.column(column), rows)] as const),
    ["status", Array.from(rows, statusOf)],
  ]);
}

function annotate(path: string | undefined, flags: AnnotateFlags): Promise<void> {
  const { markers, markersSheet, output, evidence, labels, browse, method, perCell, threads, quiet, ...others } =
    withoutInputFlags(flags);
  const [listed, rest]: [ListOptions, typeof others] = split(others, listRules);
  const filters = { ...listed, sheet: markersSheet };
  const [scoring, analysis] = split(rest, clusterRules, cellRules, broadRules);
  checkFlags(flags, scoring);
  return inSession({ threads, quiet }, async (session) => {
    if (browse)
      return outputTable(await browseMarkers(markers, { ...filters, ...session.control, by: browse }), output, session);
    if (path === undefined) throw new CytosolError("BAD_OPTION", "annotate needs an input, unless --browse is given.");
    const settings = resolveSettings("annotate", await analysisOptions(analysis, session));
    const input = await readInput(path, flags, session);
    const { genes } = fallBackToRaw(input);
    const level = method === "broad" ? "broad" : "fine";
    const list = await findMarkerList(markers, { species: guessSpecies(genes), level, ...filters }, session);
    checkMarkers("annotate", fallBackToRaw(input), list);
    const data = await label(input, { flags, list, scoring, settings, session });
    const table = cellsTable(input, data);
    const { groups, types } = findAnnotation(data) ?? {};
    const summary = groups ?? types;
    if (evidence !== undefined && summary) await outputTable(summary, evidence, session);
    const labelled = table.strings("status").filter((status) => status === "ok").length;
    session.say(`Labelled ${formatCount(labelled)} of ${plural(input.nCells, "cell")}.`);
    await outputTable(table, output, session);
  });
}

function ownFlags(): Record<string, Option[]> {
  const number = (...given: Parameters<typeof numberFlag>) => numberFlag(...given).default(undefined);
  const [markers, ...filters] = markerListFlags();
  return {
    "The marker list:": [
      markers.makeOptionMandatory(),
      ...filters,
      repeatedFlag("--tissue-type <name>", 'CellMarker\'s finer tissue, such as "Peripheral blood"'),
      repeatedFlag("--cancer <name>", "CellMarker's cancer type, or Normal"),
      repeatedFlag("--cell-class <name>", '"Normal cell" or "Cancer cell", for CellMarker'),
      repeatedFlag("--cell-type <name>", "use only this type"),
      new Option("--browse <filter>", "list a filter's values, and annotate nothing").choices(FILTERS),
      new Option("--rank-by <measure>", "for a table of test results (default: fss)").choices(["fss", "logFC", "padj"]),
      number("--count <n>", "genes for each type of such a table (default: 20)", integer({ min: 1 })),
    ],
    "Labelling:": [
      textFlag("--labels <file-or-column>", "the groups to label (default: the clusters)"),
      new Option("--per-cell", "label each cell on its own"),
      new Option("--method <name>", "the last three need --per-cell")
        .choices([...new Set([...CLUSTER_METHODS, ...CELL_METHODS])])
        .default("enrichment"),
      new Option("--smooth", "with --per-cell: mix each cell's scores with its neighbours' in the UMAP"),
      number("--max-padj <p>", "a cluster with weaker evidence is Unassigned (default: 0.05)", clusterRules.maxPadj),
      number(
        "--min-score <x>",
        "with --per-cell: a lower score is Unassigned (default: a z-score of 2)",
        cellRules.minScore,
      ),
      number(
        "--min-confidence <x>",
        "with --per-cell: the least ratio of the best score to the next",
        cellRules.minConfidence,
      ),
      new Option("--auc-correction", "for slimr: of a cluster's likely types, take the one with the best marker"),
      listFlag("--priority <categories>", "for broad: the order in which categories win ties"),
      tableFlag("--evidence <file>", "also write each cluster's score, markers and alternatives"),
    ],
  };
}

export function addAnnotate(program: Command): void {
  const command = program
    .command("annotate")
    .summary("name the cell types, from a list of their markers")
    .description(
      "Labels each cluster, or each cell, with the type whose markers fit it best. Without --labels the groups are the " +
        "input's clusters. Where it has none they are found as by run: only then do the flags for quality control apply.",
    )
    .addOption(outputFlag())
    .addHelpText(
      "after",
      examples(
        'annotate results/data.h5ad --markers PanglaoDB --tissue "Immune system" -o types.csv',
        "annotate filtered_feature_bc_matrix.h5 --markers markers.xlsx --per-cell --smooth",
        "annotate --markers CellMarker --species mouse --browse tissue",
      ),
    );
  for (const [heading, options] of Object.entries(ownFlags())) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  addAnalysisFlags(addSharedFlags(addInput(command, "[input]"))).action(annotate);
  const resolution = command.options.find(({ long }) => long === "--resolution") as Option;
  resolution.default(RESOLUTION).description = "for clusters that the input lacks; higher values give more";
  command.setOptionValueWithSource("resolution", RESOLUTION, "default");
}
