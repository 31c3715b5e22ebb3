// A rare cell type with markers of its own. Those of `simulate` are expressed by every type, only less.

/** Renames one stored cell's genes, and sorts its entries again. */
function renameGenes(storage, cell, renamed) {
  const block = storage.blockOf(cell);
  const { offsets, genes, values } = storage.blocks[block];
  const [from, to] = offsets.subarray(cell - storage.starts[block]);
  const entries = Array.from(genes.subarray(from, to), (gene, at) => [renamed.get(gene) ?? gene, values[from + at]]);
  for (const [at, [gene, value]] of entries.sort((a, b) => a[0] - b[0]).entries()) {
    genes[from + at] = gene;
    values[from + at] = value;
  }
}

/**
 * Makes `share` of all cells the type "rare". They are evenly spread cells of type0, in which the counts of its markers
 * are swapped with those of the least expressed genes. Takes `simulate`'s result after `qcMetrics`, and overwrites its counts.
 */
export function plantRareType(data, share) {
  const markers = data.genes.where(({ markerOf }) => markerOf === "type0");
  const totals = data.genes.numbers("nCounts");
  const silent = [...totals.keys()].sort((a, b) => totals[a] - totals[b]);
  const swaps = new Map(
    Array.from(markers, (gene, at) => [
      [gene, silent[at]],
      [silent[at], gene],
    ]).flat(),
  );
  const hosts = data.cells.where(({ cellType }) => cellType === "type0");
  const cellType = data.cells.strings("cellType");
  const count = Math.round(share * data.nCells);
  for (let at = 0; at < count; at++) {
    const cell = hosts[Math.floor((at * hosts.length) / count)];
    renameGenes(data.counts.storage, cell, swaps);
    cellType[cell] = "rare";
  }
  return data.withCellColumns({ cellType });
}
