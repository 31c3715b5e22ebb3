// Bioconductor's SummarizedExperiment and the classes built on it. Their parts are in the same order by contract.
import type { Assay } from "../../data/dataset-parts.ts";
import { Key } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { toEmbedding, toMetadata } from "./annotations.ts";
import { type Axis, tableOf, toCells, toGenes } from "./axes.ts";
import { type Context, type Converted, optionalParts } from "./context.ts";
import { readSlide } from "./experiment-spatial.ts";
import { assemble, type Claim, COUNTS_NAME, placeMain } from "./expression.ts";
import { rowNamesOf } from "./frames.ts";
import { inconsistent, notReadable } from "./limits.ts";
import { describeMatrix } from "./matrices.ts";
import { entriesOf, type RObject, type RValue, textOf } from "./values.ts";

export function isExperiment(value: RObject): boolean {
  return value.attributes.has("colData") && value.attributes.has("assays");
}

/** Until 2019 the matrices were in a reference object, whose fields are an environment's variables. */
function matricesOf(experiment: RValue): [string, RValue][] {
  const assays = experiment?.get("assays");
  const holder = assays?.get(".xData") ?? assays;
  return entriesOf(holder?.get(".->data") ?? holder?.get("data"));
}

function claimOf(name: string): Claim {
  return COUNTS_NAME.test(name) ? "counts" : name === "logcounts" ? "log" : undefined;
}

function checked(length: number, names: string[] | undefined, label: string): Axis {
  if (names && names.length !== length) throw inconsistent(`${label} does not have one name for each row and column`);
  return { length, names };
}

/** Reads an experiment's main matrix, and says how to read its others. */
async function readMain(context: Context, experiment: RValue, prefix: string, wanted?: string) {
  const matrices = matricesOf(experiment);
  const preferred = (name: string) =>
    wanted === undefined ? [name === "counts", COUNTS_NAME.test(name)] : [name === wanted];
  const chosen = [0, 1].map((rank) => matrices.find(([name]) => preferred(name)[rank])).find(Boolean) ?? matrices[0];
  if (!chosen) throw notReadable("The experiment has no assay. Save one that has its counts.");
  const label = `${prefix}assays/${chosen[0]}`;
  const first = describeMatrix(chosen[1], label);
  const ranges = experiment?.get("rowRanges");
  const names = ranges?.get("partitioning", "NAMES") ?? ranges?.get("ranges", "NAMES") ?? experiment?.get("NAMES");
  const genes = checked(first.nRows, textOf(names) ?? first.rowNames, label);
  const cells = checked(first.nColumns, rowNamesOf(experiment?.get("colData")) ?? first.columnNames, label);
  const frame = { cells: { length: cells.length }, genes: { length: genes.length } };
  const read = ([name, value]: [string, RValue]) =>
    assemble(context, [describeMatrix(value, `${prefix}assays/${name}`)], { ...frame, claim: claimOf(name) });
  const rowData = (ranges ?? experiment)?.get("elementMetadata");
  return {
    label,
    cells,
    matrix: await read(chosen),
    genes: toGenes(tableOf(context, rowData, frame.genes, `${prefix}rowData`), genes),
    others: matrices.filter((matrix) => matrix !== chosen),
    read,
  };
}

function readAlternatives(context: Context, experiment: RObject, nCells: number): Promise<Record<string, Assay>> {
  return optionalParts(
    context,
    "altExps",
    entriesOf(experiment.get("int_colData", "listData", "altExps")),
    async (item, label) => {
      const { matrix, genes, others } = await readMain(context, item?.get("se"), `${label}/`);
      if (matrix.nCells !== nCells) throw inconsistent(`${label} has another number of cells`);
      for (const [name] of others) context.leaveOut(`${label}/assays/${name}`, "not the assay's main matrix");
      return { matrix, genes };
    },
  );
}

export async function readExperiment(context: Context, experiment: RObject): Promise<Converted> {
  const names = matricesOf(experiment).map(([name]) => name);
  if (context.assay !== undefined && !names.includes(context.assay)) throw notFound("assay", context.assay, names);
  const { matrix: main, label, genes, others, read, cells } = await readMain(context, experiment, "", context.assay);
  const inOrder = { length: cells.length };
  const placed = placeMain(main);
  const layerName = (name: string) => {
    if (name === "logcounts" && !placed.layers?.[Key.normalized]) return Key.normalized;
    return name === "counts" || placed.layers?.[name] ? `${name}_1` : name;
  };
  const layers = others.map((entry) => [layerName(entry[0]), entry] as const);
  const internal = experiment.get("int_colData", "listData");
  const reductions = entriesOf(internal?.get("reducedDims") ?? experiment.get("reducedDims"));
  for (const [name] of entriesOf(internal?.get("colPairs"))) context.leaveOut(`colPairs/${name}`, "pairs of cells");
  const table = toCells(tableOf(context, experiment.get("colData"), inOrder, "colData"), cells);
  return {
    main,
    label,
    parts: {
      counts: placed.counts,
      layers: { ...placed.layers, ...(await optionalParts(context, "assays", layers, read)) },
      genes,
      assays: await readAlternatives(context, experiment, cells.length),
      embeddings: await optionalParts(context, "reducedDims", reductions, (value, label) =>
        toEmbedding(value?.attributes.get("sampleFactors") ?? value, inOrder, label),
      ),
      metadata: await toMetadata(context, experiment.get("metadata"), "metadata"),
      ...(await readSlide(context, experiment, table)),
    },
  };
}
