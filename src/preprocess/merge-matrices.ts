import { concatColumns } from "../data/column.ts";
import type { Assay, Gene } from "../data/dataset-parts.ts";
import { type Block, Matrix, Storage } from "../data/matrix.ts";
import { Table } from "../data/table.ts";
import { packBlocks } from "../engine/pack.ts";
import type { Scope } from "../engine/scope.ts";

export interface Alignment {
  genes: Table<Gene>;
  /** For each table, where each merged gene is in it, or -1. */
  sources: Int32Array[];
  /** How many genes every table has. */
  shared: number;
}

/** Ids, with repeats numbered so that the second of one table meets the second of another. */
function geneKeys(genes: Table): string[] {
  const seen = new Map<string, number>();
  return genes.strings("id").map((id) => {
    const earlier = seen.get(id) ?? 0;
    seen.set(id, earlier + 1);
    return `${earlier}:${id}`;
  });
}

/** Matches genes by id, in order of first appearance. Only the columns on which all tables agree are kept. */
export function alignGenes(tables: readonly Table<Gene>[], keep: "union" | "intersection"): Alignment {
  const indexes = tables.map((table) => new Map(geneKeys(table).map((key, gene) => [key, gene])));
  const union = [...new Set(indexes.flatMap((index) => [...index.keys()]))];
  const shared = union.filter((key) => indexes.every((index) => index.has(key)));
  const keys = keep === "union" ? union : shared;
  const sources = indexes.map((index) => Int32Array.from(keys, (key) => index.get(key) ?? -1));

  const all = Table.concat(tables);
  const firstRows = tables.map((_, at) => tables.slice(0, at).reduce((total, table) => total + table.length, 0));
  const rows = keys.map((_, gene) =>
    sources.flatMap((source, at) => (source[gene] < 0 ? [] : [firstRows[at] + source[gene]])),
  );
  const agrees = (name: string) => {
    const values = all.strings(name);
    return rows.every((own) => own.every((row) => values[row] === values[own[0]]));
  };
  const names = all.names.filter((name) => name === "id" || name === "symbol" || agrees(name));
  return { genes: all.select(...names).pick(rows.map((own) => own[0])) as Table<Gene>, sources, shared: shared.length };
}

function zeroBlock(nCells: number): Block {
  return { nCells, offsets: new Uint32Array(nCells + 1), genes: new Uint16Array(0), values: new Uint8Array(0) };
}

/**
 * Stacks matrices over aligned genes. A number stands for that many cells of zeros. Where a matrix already has the
 * merged genes in order, its blocks are shared rather than copied.
 */
export async function stackMatrices(
  scope: Scope,
  parts: readonly (Matrix | number)[],
  { genes, sources }: Alignment,
): Promise<Matrix> {
  const blocks: Block[] = [];
  for (const [at, part] of parts.entries()) {
    if (typeof part === "number") {
      blocks.push(zeroBlock(part));
      continue;
    }
    const genePicks = sources[at].map((gene) => (gene < 0 ? -1 : (part.genePicks?.[gene] ?? gene)));
    const inOrder = genePicks.length === part.storage.nGenes && genePicks.every((stored, gene) => stored === gene);
    if (inOrder && !part.cellPicks && !part.logNormalization) {
      for (const block of part.storage.blocks) blocks.push(block);
    } else {
      await scope.control.part(at / parts.length, (at + 1) / parts.length, () =>
        packBlocks(scope, part.withView({ genePicks }), (block) => blocks.push(block)),
      );
    }
  }
  const kind = parts.find((part) => typeof part !== "number")?.kind ?? "counts";
  return new Matrix(new Storage(blocks, genes.length), { kind });
}

/** Stacks assays over the union of their features. A number stands for that many cells that lack the assay. */
export async function stackAssays(scope: Scope, parts: readonly (Assay | number)[]): Promise<Assay> {
  const noGenes = (parts.find((part) => typeof part !== "number") as Assay).genes.head(0);
  const alignment = alignGenes(
    parts.map((part) => (typeof part === "number" ? noGenes : part.genes)),
    "union",
  );
  const matrix = await stackMatrices(
    scope,
    parts.map((part) => (typeof part === "number" ? part : part.matrix)),
    alignment,
  );
  return { matrix, genes: alignment.genes };
}

/** Where every layer is its counts normalised alike, the merged layer as a view of the merged counts. */
export function sharedNormalization(
  layers: readonly Matrix[],
  counts: readonly (Matrix | undefined)[],
  merged: Matrix | undefined,
): Matrix | undefined {
  const same = (a?: Int32Array, b?: Int32Array) =>
    a === b || (a?.length === b?.length && a?.every((value, at) => value === b?.[at]));
  const scaleFactor = layers[0].logNormalization?.scaleFactor;
  const isView = (layer: Matrix, at: number) =>
    layer.logNormalization?.scaleFactor === scaleFactor &&
    layer.storage === counts[at]?.storage &&
    same(layer.cellPicks, counts[at].cellPicks) &&
    same(layer.genePicks, counts[at].genePicks);
  if (scaleFactor === undefined || !layers.every(isView)) return undefined;
  const totals = concatColumns(layers.map((layer) => layer.logNormalization?.totals ?? 0)) as Float64Array;
  return merged?.withView({ kind: "log", logNormalization: { totals, scaleFactor } });
}
