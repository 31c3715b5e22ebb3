// Matrices are views of a storage, which several may share. Each storage is sent once, cut down to what they show.
import { indicesWhere, range } from "../../data/arrays.ts";
import { Control } from "../../data/control.ts";
import { type Block, denseValues, Matrix, type MatrixView, type SparseBlock, Storage } from "../../data/matrix.ts";
import { compute } from "../../engine/compute.ts";
import { packBlocks } from "../../engine/pack.ts";

/** Views that show more of their storage than this share are not worth a pass over it. */
const WORTH_CUTTING = 0.75;

export interface MatrixList {
  storages: { blocks: readonly Block[]; nGenes: number }[];
  views: (MatrixView & { storage: number })[];
}

/** The stored indices that any of the views picks, and each one's place among them. */
function union(picks: (Int32Array | undefined)[], length: number): { kept: Int32Array; place: Int32Array } {
  const used = new Uint8Array(length);
  for (const indices of picks) {
    if (!indices) used.fill(1);
    else for (const index of indices) if (index >= 0) used[index] = 1;
  }
  const kept = indicesWhere(length, (index) => used[index]);
  const place = new Int32Array(length);
  for (let at = 0; at < kept.length; at++) place[kept[at]] = at;
  return { kept, place };
}

export function forEachPackedBlock(matrix: Matrix, onBlock: (block: SparseBlock) => void): Promise<void> {
  return compute(new Control("parallel"), (scope) => packBlocks(scope, matrix, onBlock));
}

function toDense(block: SparseBlock, { nGenes, valueType }: Matrix): Block {
  return { nCells: block.nCells, values: denseValues(block, nGenes, valueType) };
}

async function cut(storage: Storage, matrices: Matrix[]) {
  const cells = union(
    matrices.map((matrix) => matrix.cellPicks),
    storage.nCells,
  );
  const genes = union(
    matrices.map((matrix) => matrix.genePicks),
    storage.nGenes,
  );
  if (cells.kept.length * genes.kept.length >= WORTH_CUTTING * storage.nCells * storage.nGenes) return undefined;
  const shown = new Matrix(storage, { kind: "other", cellPicks: cells.kept, genePicks: genes.kept });
  const isDense = storage.blocks.every((block) => !block.genes);
  const blocks: Block[] = [];
  await forEachPackedBlock(shown, (block) => blocks.push(isDense ? toDense(block, shown) : block));
  return { blocks, nGenes: shown.nGenes, cells, genes };
}

function renumber(picks: Int32Array | undefined, among: ReturnType<typeof union> | undefined): Int32Array | undefined {
  if (!picks || !among) return picks;
  const places = picks.map((index) => among.place[index] ?? -1);
  const all = range(0, among.kept.length);
  return places.length === all.length && places.every((place, at) => place === all[at]) ? undefined : places;
}

export async function describeMatrices(matrices: readonly Matrix[]): Promise<MatrixList> {
  const users = new Map<Storage, number[]>();
  for (const [index, { storage }] of matrices.entries()) {
    if (!users.get(storage)?.push(index)) users.set(storage, [index]);
  }
  const list: MatrixList = { storages: [], views: [] };
  for (const [storage, indices] of users) {
    const smaller = await cut(
      storage,
      indices.map((index) => matrices[index]),
    );
    const { blocks, nGenes } = smaller ?? storage;
    for (const index of indices) {
      const { kind, cellPicks, genePicks, logNormalization } = matrices[index];
      list.views[index] = {
        storage: list.storages.length,
        kind,
        cellPicks: renumber(cellPicks, smaller?.cells),
        genePicks: renumber(genePicks, smaller?.genes),
        logNormalization,
      };
    }
    list.storages.push({ blocks, nGenes });
  }
  return list;
}

export function reviveMatrices({ storages, views }: MatrixList): Matrix[] {
  const revived = storages.map(({ blocks, nGenes }) => new Storage(blocks, nGenes));
  return views.map((view) => new Matrix(revived[view.storage], view));
}
