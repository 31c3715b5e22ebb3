// X, layers and raw, and which of them holds the counts.
import type { Assay, DatasetInput } from "../../data/dataset-parts.ts";
import type { Matrix } from "../../data/matrix.ts";
import { Key } from "../../data/require.ts";
import type { Table } from "../../data/table.ts";
import type { Loaded, Reading } from "../format.ts";
import type { Hdf5Node } from "../hdf5/node.ts";
import { freeName, isUnchanged, nameOf, noteOf } from "./notes.ts";
import { ifPossible, present } from "./read-elements.ts";
import { readMatrix } from "./read-matrix.ts";
import { readGenes } from "./read-tables.ts";

type Expression = Pick<Loaded, "main" | "counts"> & { parts: Pick<DatasetInput, "counts" | "layers" | "raw"> };

/** What people call a layer of counts, other than "counts". */
const COUNTS_LAYER = /count|umi|^raw$/i;

/** A layer that was a view of the counts becomes one again, and its stored values are not read. */
function asView(root: Hdf5Node, node: Hdf5Node, counts: Matrix | undefined): Matrix | undefined {
  const { logOfCounts } = noteOf(node);
  if (!logOfCounts || !counts) return undefined;
  const stored = root.require("uns").require("cytosol").require("totals").require(logOfCounts.totals);
  if (stored.length !== counts.nCells) throw stored.inconsistent("does not have one total for each cell");
  const logNormalization = { totals: new Float64Array(stored.numbers()), scaleFactor: logOfCounts.scaleFactor };
  return counts.withView({ kind: "log", logNormalization });
}

/** raw's counts for the Dataset's genes, if it has each of them exactly once. */
function countsOfRaw({ matrix, genes }: Assay, wanted: Table): Matrix | undefined {
  const [ids, wantedIds] = [genes, wanted].map((table) => table.strings("id"));
  if (matrix.kind !== "counts") return undefined;
  if (ids.length === wantedIds.length && ids.every((id, gene) => id === wantedIds[gene])) return matrix;
  const geneOf = new Map(ids.map((id, gene) => [id, gene]));
  const picks = wantedIds.map((id) => geneOf.get(id) ?? -1);
  const isOneToOne = geneOf.size === ids.length && !picks.includes(-1) && new Set(picks).size === picks.length;
  return isOneToOne ? matrix.selectGenes(picks) : undefined;
}

/** Before anndata 0.7, raw's members are the root's. */
export function ofRaw(root: Hdf5Node, name: string): Hdf5Node | undefined {
  return present(present(root, "raw"), name) ?? root.get(`raw.${name}`);
}

export async function readExpression(
  root: Hdf5Node,
  { scope, warn }: Reading,
  { cells, genes }: { cells: Table; genes: Table },
): Promise<Expression> {
  const x = present(root, "X");
  const rawX = ofRaw(root, "X");
  const layerNodes = present(root, "layers")?.children() ?? [];
  const countsNode = layerNodes.find((node) => nameOf(node) === "counts");
  const nodes = [x ?? [], layerNodes.filter((node) => node !== countsNode), rawX ?? []].flat();
  const isRead = (node: Hdf5Node) => node.address !== countsNode?.address && !noteOf(node).logOfCounts;
  const shares = Number(countsNode !== undefined) + nodes.filter(isRead).length;
  let done = 0;
  const read = (node: Hdf5Node, nGenes: number, kind?: "counts") =>
    scope.control.part(done / shares, ++done / shares, () => readMatrix(scope, node, [cells.length, nGenes], kind));

  let counts = countsNode && (await read(countsNode, genes.length, "counts"));
  let source = counts ? "layers/counts" : null;
  const readLayer = async (node: Hdf5Node) =>
    (node.address === countsNode?.address ? counts : asView(root, node, counts)) ?? read(node, genes.length);
  const main = x && (await readLayer(x));
  const layers = new Map<string, Matrix>();
  for (const node of layerNodes.filter((node) => node !== countsNode)) {
    await ifPossible(node, warn, async () => layers.set(nameOf(node), await readLayer(node)));
  }
  const rawGenes = rawX && readGenes(root.get("raw.var") ?? root.require("raw").require("var"));
  const raw = rawX && rawGenes && { matrix: await read(rawX, rawGenes.length), genes: rawGenes };

  if (!counts && !isUnchanged(root)) {
    counts = main?.kind === "counts" ? main : raw && countsOfRaw(raw, genes);
    source = counts ? (counts === main ? "X" : "raw/X") : null;
  }
  const [named] = [...layers].filter(([name, { kind }]) => kind === "counts" && COUNTS_LAYER.test(name));
  if (!counts && named && !isUnchanged(root)) [counts, source] = [named[1], `layers/${named[0]}`];
  if (counts && source !== "X" && source !== "layers/counts") {
    warn(
      `${root.file.name}: X does not hold counts, so they were taken from ${source}. If that is wrong, save them as layers/counts.`,
    );
  }
  const mainName =
    x &&
    nameOf(
      x,
      freeName(main?.kind === "log" ? Key.normalized : "X", (name) => layers.has(name)),
    );
  if (main && !counts && !isUnchanged(root)) {
    warn(
      `${root.file.name} has no counts: X has negative or fractional values, and there is no layers/counts, nor counts in raw. ` +
        `X is the layer "${mainName}". Steps that need counts will refuse to run.`,
    );
  }
  const first = main && main !== counts ? [[mainName, main]] : [];
  return { main, counts: source, parts: { counts, raw, layers: Object.fromEntries([...first, ...layers]) } };
}
