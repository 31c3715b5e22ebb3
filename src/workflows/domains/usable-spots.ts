// Spots without counts or a position would become a domain of their own, so they stay out of the fit and rejoin after it.

import { indicesWhere, range } from "../../data/arrays.ts";
import { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { plural } from "../../data/format.ts";
import { Key, requireLayer } from "../../data/require.ts";
import { compute } from "../../engine/compute.ts";
import { cellTotals } from "../../engine/totals.ts";
import { searchSites } from "../../spatial/graph/search.ts";
import { findSites, type SiteOptions, type Sites } from "../../spatial/graph/sites.ts";

const STATUSES = ["ok", "no counts", "no position"];
const [OK, EMPTY, UNPLACED] = STATUSES.keys();

export interface Spots extends Sites {
  status: Factor;
  usable: Int32Array;
  /** Of the usable spots. */
  meanTotal: number;
}

export async function sortOutSpots(control: Control, data: Dataset, { sample }: SiteOptions): Promise<Spots> {
  const matrix = requireLayer(control.step, data, data.counts ? "counts" : Key.normalized);
  const sites = findSites(new Control(control.step, { onWarning() {} }), data, { sample });
  const totals = await compute(control, (scope) => cellTotals(scope, matrix));
  const codes = new Int32Array(data.nCells).fill(UNPLACED);
  for (const { cells } of sites.samples) for (const cell of cells) codes[cell] = totals[cell] === 0 ? EMPTY : OK;
  const status = new Factor(codes, STATUSES);
  const [, empty, unplaced] = status.sizes();
  if (empty > 0)
    control.warn(`No counts in ${plural(empty, "spot")}. Each gets the domain of the nearest that has some.`);
  if (unplaced > 0)
    control.warn(
      `No position for ${plural(unplaced, "spot")}, left without a domain. Check that the positions list every barcode.`,
    );
  const usable = indicesWhere(data.nCells, (cell) => codes[cell] === OK);
  const meanTotal = usable.reduce((sum, cell) => sum + totals[cell], 0) / usable.length;
  return { ...sites, status, usable, meanTotal };
}

/** Each empty spot's nearest usable one in its sample. Any other spot is its own. */
function nearestUsable(control: Control, { positions, samples, status: { codes } }: Spots): Promise<Int32Array> {
  const searches = samples
    .map(({ cells }) => ({
      cells: cells.filter((cell) => codes[cell] === OK),
      queries: cells.filter((cell) => codes[cell] === EMPTY),
      k: 1,
    }))
    .filter(({ cells, queries }) => cells.length > 0 && queries.length > 0);
  return compute(control, async (scope) => {
    const edges = await searchSites(scope, positions, searches);
    const [offsets, targets] = [edges.offsets.view(), edges.targets.view()];
    return range(0, codes.length).map((cell) => (offsets[cell] < offsets[cell + 1] ? targets[offsets[cell]] : cell));
  });
}

/** All spots, with the domains that were fitted to the usable ones. */
export async function rejoinSpots(control: Control, all: Dataset, fitted: Dataset, spots: Spots): Promise<Dataset> {
  const status = { domainStatus: spots.status };
  if (fitted.nCells === all.nCells) return fitted.withCellColumns(status);
  const rowOf = new Int32Array(all.nCells).fill(-1);
  for (const [row, cell] of spots.usable.entries()) rowOf[cell] = row;
  const { codes, levels } = fitted.cells.factor(Key.domain);
  const nearest = await nearestUsable(new Control(control.step, { signal: control.options.signal }), spots);
  const domain = new Factor(
    nearest.map((cell) => codes[rowOf[cell]] ?? -1),
    levels,
  );
  const known = fitted.cells.has("domainProbability") && fitted.cells.numbers("domainProbability");
  const probability = known && { domainProbability: Float32Array.from(rowOf, (row) => known[row] ?? Number.NaN) };
  return all
    .with({ metadata: fitted.metadata, history: fitted.history })
    .withCellColumns({ domain, ...probability, ...status });
}
