// Seurat objects. In Seurat 2 the object is its own only assay.
import { pickColumn } from "../../data/column.ts";
import type { Assay, DatasetInput } from "../../data/dataset-parts.ts";
import { plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { Key } from "../../data/require.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { toEmbedding, toGraph, toMetadata } from "./annotations.ts";
import { type Axis, addColumn, matchAll, named, tableOf, toCells, toGenes } from "./axes.ts";
import { type Context, type Converted, optionalPart, optionalParts } from "./context.ts";
import { assemble, type Frame, labelOf, placeCells, placeMain } from "./expression.ts";
import { rowNamesOf, toColumn } from "./frames.ts";
import { notReadable } from "./limits.ts";
import { isEmpty } from "./matrices.ts";
import { frameOf, groupsOf, type Layer, layersOf, listedIn } from "./seurat-assays.ts";
import { recognize, storedSums } from "./seurat-data.ts";
import { readImages } from "./seurat-images.ts";
import { entriesOf, numbersOf, type RObject, type RValue, textOf } from "./values.ts";

const DEFAULT_SCALE_FACTOR = 10_000;

interface SeuratAssay {
  readonly name: string;
  readonly value: RValue;
  readonly layers: Layer[];
  /** The groups of count layers, and of data layers. */
  readonly counts: Layer[][];
  readonly data: Layer[][];
}

export function isSeurat(value: RObject): boolean {
  const has = (slot: string) => value.attributes.has(slot);
  return (has("assays") && has("meta.data")) || has("raw.data");
}

function toAssay([name, value]: [string, RValue]): SeuratAssay {
  const layers = layersOf(value, name);
  return { name, value, layers, counts: groupsOf(layers, "counts"), data: groupsOf(layers, "data") };
}

/** SCT's counts are corrected, an integrated assay has none, and the active one may be antibodies. */
function chooseAssay(assays: SeuratAssay[], active: string | undefined, wanted: string | undefined): SeuratAssay {
  const names = assays.map(({ name }) => name);
  if (wanted !== undefined && !names.includes(wanted)) throw notFound("assay", wanted, names.filter(Boolean));
  const counted = assays.filter(({ counts }) => counts.length > 0);
  const measured = counted.filter(({ name }) => /^(RNA|Spatial(\.\d+um)?|Xenium|originalexp)$/i.test(name));
  const find = (among: SeuratAssay[], name: string | undefined) => among.find((assay) => assay.name === name);
  const origin = textOf(find(assays, active)?.value?.get("assay.orig"))?.[0];
  const chosen = find(assays, wanted) ?? find(measured, active) ?? measured[0] ?? find(counted, origin);
  const assay = chosen ?? find(assays, active) ?? assays[0];
  if (assay?.counts[0] ?? assay?.data[0]) return assay;
  throw notReadable(
    `The assay ${assay?.name ?? ""} has neither counts nor data. Choose another with the assay option.`,
  );
}

const describeAll = (layers: Layer[]) => layers.map((layer) => layer.describe());

/** The frame's rows are all the assay's genes, with or without their names. */
function readGenes(context: Context, { name, value }: SeuratAssay, genes: Axis): Table {
  const listed = listedIn(value, "features");
  const frame = listed ? value?.get("meta.data") : (value?.get("meta.features") ?? value?.get("hvg.info"));
  if (entriesOf(frame).length === 0) return new Table({}, genes.length);
  const label = `${name}/meta.features`;
  if (!listed) return tableOf(context, frame, genes, label);
  return tableOf(context, frame, { length: listed.length }, label).pick(matchAll(genes, named(listed), label));
}

/** In order of rank. Seurat 5 keeps them among the genes' columns. */
function variableGenes(context: Context, assay: SeuratAssay): string[] {
  const listed = listedIn(assay.value, "features");
  if (!listed) return textOf(assay.value?.get("var.features") ?? assay.value?.get("var.genes")) ?? [];
  const table = readGenes({ ...context, leaveOut() {} }, assay, named(listed));
  const rankColumn = ["var.features.rank", ...table.names.filter((name) => /^vf_.*_rank$/.test(name))];
  const column = rankColumn.find((name) => table.has(name));
  const ranks = column === undefined ? undefined : table.numbers(column);
  const marks = table.has("var.features") ? table.strings("var.features") : undefined;
  return listed
    .map((name, gene) => ({ name, rank: ranks?.[gene] ?? gene, isChosen: marks ? marks[gene] !== "" : ranks?.[gene] }))
    .filter(({ isChosen }) => isChosen)
    .sort((a, b) => a.rank - b.rank)
    .map(({ name }) => name);
}

function withVariableGenes(table: Table, genes: Axis, chosen: string[]): Table {
  if (chosen.length === 0 || !genes.names) return table;
  const ranks = matchAll(genes, named(chosen), "The variable features");
  return table.with({
    variable: Array.from(ranks, (rank) => rank >= 0),
    variableRank: Float64Array.from(ranks, (rank) => (rank < 0 ? Number.NaN : rank + 1)),
  });
}

function readCells(context: Context, object: RObject, cells: Axis): Table {
  const table = tableOf(context, object.get("meta.data") ?? object.get("data.info"), cells, "meta.data");
  const identities = object.get("active.ident") ?? object.get("ident");
  const column = toColumn(identities);
  const names = textOf(identities?.get("names"));
  if (!column || (names?.length ?? cells.length) !== column.length) return table;
  const columns = new Map(table.columns);
  addColumn(columns, "ident", pickColumn(column, matchAll(cells, { length: column.length, names }, "active.ident")));
  return new Table(columns, cells.length);
}

/** `data` as a view of the counts if it is one, and else as stored. Absent if it only repeats the counts. */
async function readNormalized(context: Context, object: RObject, assay: SeuratAssay, frame: Frame, counts: Matrix) {
  const parts = describeAll(assay.data[0]);
  const sums = counts.kind === "counts" ? storedSums(parts, frame.cells) : undefined;
  const recorded =
    object.get("commands", `NormalizeData.${assay.name}`, "params", "scale.factor") ??
    object.get("calc.params", "NormalizeData", "scale.factor");
  const scaleFactor = numbersOf(recorded)?.[0] ?? DEFAULT_SCALE_FACTOR;
  const view = sums && (await recognize(context.file.scope, counts, { sums, scaleFactor }));
  if (view) return view === counts ? undefined : view;
  return assemble(context, parts, frame);
}

async function readOtherAssay(context: Context, assay: SeuratAssay, layers: Layer[], cells: Axis): Promise<Assay> {
  const parts = describeAll(layers);
  const { genes } = frameOf(assay.value, parts);
  const lacking = placeCells(parts, cells)?.filter((cell) => cell < 0).length ?? 0;
  if (lacking > 0 && lacking === cells.length) throw notReadable("It has other cells. Read it with the assay option.");
  if (lacking > 0) context.warn(`${labelOf(parts)} lacks ${plural(lacking, "cell")}, whose values there are zero.`);
  const matrix = await assemble(context, parts, { cells, genes, claim: assay.counts[0] && "counts" });
  return { matrix, genes: toGenes(readGenes(context, assay, genes), genes) };
}

/** Each other assay's counts or else its data, and further feature types in any assay. */
function readOtherAssays(context: Context, assays: SeuratAssay[], main: SeuratAssay, cells: Axis) {
  const others = assays.flatMap((assay) => {
    const groups = assay.counts.length > 0 ? assay.counts : assay.data;
    const used = [...groups, assay === main ? assay.data[0] : []].flat();
    for (const { label, name } of assay.layers.filter((layer) => !used.includes(layer))) {
      context.leaveOut(label, name.startsWith("scale.data") ? "scaled values" : "not the assay's main matrix");
    }
    const nameOf = (layers: Layer[], at: number) => (at === 0 ? assay.name : layers[0].name.replace(/^\w+\./, ""));
    return groups.map((layers, at) => [nameOf(layers, at), { assay, layers }] as const).slice(Number(assay === main));
  });
  return optionalParts(context, "", others, ({ assay, layers }) => readOtherAssay(context, assay, layers, cells));
}

async function readReductions(context: Context, object: RObject, { cells, genes }: Frame): Promise<DatasetInput> {
  const reductions = entriesOf(object.get("reductions") ?? object.get("dr"));
  const embeddings = await optionalParts(context, "reductions", reductions, (value, label) =>
    toEmbedding(value?.get("cell.embeddings"), cells, label),
  );
  const geneMatrices = await optionalParts(context, "loadings", reductions, (value, label) => {
    const stored = value?.get("feature.loadings") ?? value?.get("gene.loadings");
    const loadings = isEmpty(stored) ? undefined : toEmbedding(stored, genes, label, 0);
    if (loadings?.values.every((value) => value === 0)) throw notReadable("They belong to another assay.");
    return loadings;
  });
  const stdev = await optionalParts(context, "stdev", reductions, (value) => {
    const values = numbersOf(value?.get("stdev") ?? value?.get("sdev"));
    return values?.length ? values : undefined;
  });
  const misc = await toMetadata(context, object.get("misc"), "misc");
  return { embeddings, geneMatrices, metadata: Object.keys(stdev).length > 0 ? { stdev, ...misc } : misc };
}

function readGraphs(context: Context, object: RObject, cells: Axis) {
  const snn = object.get("snn");
  const graphs = isEmpty(snn) ? entriesOf(object.get("graphs")) : [["snn", snn] as const];
  for (const slot of ["neighbors", "tools"]) {
    for (const name of textOf(object.get(slot, "names")) ?? [])
      context.leaveOut(`${slot}/${name}`, "Seurat's working state");
  }
  return optionalParts(context, "graphs", graphs, (value, label) => toGraph(value, cells, label));
}

export async function readSeurat(context: Context, object: RObject): Promise<Converted> {
  const isVersion2 = !object.attributes.has("assays");
  const assays = (isVersion2 ? [["", object] as [string, RValue]] : entriesOf(object.get("assays"))).map(toAssay);
  const active = textOf(object.get("active.assay"))?.[0];
  const assay = chooseAssay(assays, active, context.assay);
  const hasCounts = assay.counts.length > 0;
  const parts = describeAll(assay.counts[0] ?? assay.data[0]);
  const own = frameOf(assay.value, parts);
  // Seurat 2's raw.data keeps the cells that were filtered out.
  const kept = isVersion2 ? rowNamesOf(object.get("meta.data") ?? object.get("data.info")) : undefined;
  const frame = { ...own, cells: kept ? named(kept) : own.cells };
  const { cells, genes } = frame;
  const main = await assemble(context, parts, { ...frame, claim: hasCounts ? "counts" : undefined });
  if (hasCounts && context.assay === undefined && (assay.name === "SCT" || assay.value?.classes[0] === "SCTAssay")) {
    context.warn(`${labelOf(parts)} is taken as counts for want of others, though SCTransform has corrected it.`);
  }
  const nOthers = (rowNamesOf(object.get("meta.data"))?.length ?? 0) - cells.length;
  if (nOthers > 0) context.leaveOut(plural(nOthers, "cell"), `not in the assay ${assay.name}`);

  const normalized =
    hasCounts && assay.data[0]
      ? await optionalPart(context, assay.data[0][0].label, () => readNormalized(context, object, assay, frame, main))
      : undefined;
  const placed = placeMain(main);
  const layers = {
    ...placed.layers,
    ...(normalized && { [normalized.kind === "log" ? Key.normalized : "data"]: normalized }),
  };

  // After SCTransform or integration, only the active assay has variable features.
  const chosen = await optionalPart(context, "variable features", () =>
    [assay, ...assays.filter(({ name }) => name === active)]
      .map((one) => variableGenes(context, one))
      .find((names) => names.length > 0),
  );
  const geneColumns = await optionalPart(context, "meta.features", () => readGenes(context, assay, genes));
  const cellColumns = toCells(readCells(context, object, cells), cells);
  return {
    main,
    label: labelOf(parts),
    parts: {
      counts: placed.counts,
      layers,
      genes: toGenes(withVariableGenes(geneColumns ?? new Table({}, genes.length), genes, chosen ?? []), genes),
      assays: await readOtherAssays(context, assays, assay, cells),
      ...(await readReductions(context, object, frame)),
      graphs: await readGraphs(context, object, cells),
      ...(await readImages(context, object.get("images"), cellColumns)),
    },
  };
}
