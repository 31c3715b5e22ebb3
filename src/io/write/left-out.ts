import type { Dataset } from "../../data/dataset.ts";
import { listSome } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";

/** What a format holds of a Dataset, besides the barcodes. */
export interface Held {
  matrices: readonly Matrix[];
  /** Columns. */
  genes: readonly string[];
  cells?: readonly string[];
  positions?: boolean;
  images?: boolean;
}

/** The parts that it does not hold, in words. The history is not worth a warning. */
export function leftOut(data: Dataset, held: Held): string[] {
  const isLost = (matrix: Matrix | undefined) => matrix !== undefined && !held.matrices.includes(matrix);
  const lost = <Part>(parts: Readonly<Record<string, Part>>, matrixOf: (part: Part) => Matrix) =>
    Object.keys(parts).filter((name) => isLost(matrixOf(parts[name])));
  const named: [string, string[]][] = [
    ["layers", lost(data.layers, (layer) => layer)],
    ["assays", lost(data.assays, (assay) => assay.matrix)],
    ["cell columns", data.cells.names.filter((name) => name !== "barcode" && !held.cells?.includes(name))],
    ["gene columns", data.genes.names.filter((name) => !held.genes.includes(name))],
    ["embeddings", Object.keys(data.embeddings)],
    ["graphs", [...Object.keys(data.graphs), ...Object.keys(data.geneGraphs)]],
    ["matrices", [...Object.keys(data.cellMatrices), ...Object.keys(data.geneMatrices)]],
    ["metadata", Object.keys(data.metadata)],
  ];
  const hasImages = Object.values(data.spatial?.sections ?? {}).some(({ images }) => Object.keys(images).length > 0);
  const whole = {
    counts: isLost(data.counts),
    raw: data.raw,
    positions: data.spatial && !held.positions,
    images: hasImages && !held.images,
  };
  return [
    ...Object.entries(whole).flatMap(([name, isMissing]) => (isMissing ? [name] : [])),
    ...named.flatMap(([noun, names]) => (names.length > 0 ? [`${noun} ${listSome(names, 6)}`] : [])),
  ];
}
