import { Factor } from "../data/factor.ts";
import { Table } from "../data/table.ts";

/** The first genes are mitochondrial. */
export const MITO_GENES = 13;
const MARKERS_PER_TYPE = 40;

/** The fewest genes that leave room for a marker of each type. */
export function fewestGenes(nTypes: number): number {
  return MITO_GENES + 2 * nTypes;
}

/** The genes' names, and `markerOf`. Markers are spread evenly, and are at most half of the genes. */
export function simulatedGenes(nGenes: number, typeNames: readonly string[]): Table {
  const nTypes = typeNames.length;
  const nuclear = nGenes - MITO_GENES;
  const nMarkers = nTypes * Math.min(MARKERS_PER_TYPE, Math.floor(nuclear / (2 * nTypes)));
  const markerOf = new Int32Array(nGenes).fill(-1);
  for (let marker = 0; marker < nMarkers; marker++) {
    markerOf[MITO_GENES + Math.floor((marker * nuclear) / nMarkers)] = marker % nTypes;
  }
  return new Table({
    id: Array.from(markerOf, (_, gene) => `simulated-gene-${gene}`),
    symbol: Array.from(markerOf, (_, gene) => `${gene < MITO_GENES ? "MT-" : ""}SIM${gene}`),
    markerOf: new Factor(markerOf, typeNames),
  });
}
