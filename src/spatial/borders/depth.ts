import { gather, membersOf } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { number, type Rules, resolveOptions, text } from "../../data/options.ts";
import { quantiles } from "../../data/order-statistics.ts";
import { compute } from "../../engine/compute.ts";
import { searchSites, takeDistanceGraph } from "../graph/search.ts";
import { type ContactOptions, contactRules, findContacts, requireTissue } from "./tissue.ts";

export interface FindDepthLayersOptions extends ContactOptions, ControlOptions {
  /** The share of a group's other spots, those nearest to its border, that is "intermediate". Default 0.5. */
  quantile?: number;
  /** Default "depth". The layers' column adds "Layer" to it. */
  key?: string;
}

const rules = {
  ...contactRules,
  quantile: number({ min: 0, max: 1 }).or(0.5),
  key: text().or("depth"),
} satisfies Rules<FindDepthLayersOptions>;

const LAYERS = ["border", "intermediate", "core"];
const [BORDER, INTERMEDIATE, CORE] = LAYERS.keys();

/**
 * Adds `depth`, the distance from each spot to the nearest border spot of its group and sample, and `depthLayer`:
 * "border", "intermediate" or "core". The tissue's edge is no border. A group without one is all core, of depth NaN.
 */
export async function findDepthLayers(data: Dataset, options: FindDepthLayersOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("findDepthLayers", options, rules);
  const tissue = requireTissue(control, data, settings);
  const { codes, levels } = tissue.groups;
  const depth = new Float64Array(data.nCells).fill(Number.NaN);
  const layers = new Int32Array(data.nCells).fill(-1);

  await compute(control, async (scope) => {
    const touched = await control.part(0, 0.6, () => scope.temporary(() => findContacts(scope, tissue, settings)));
    const parts = tissue.samples.flatMap(({ cells }) =>
      membersOf(
        codes,
        levels.length,
        cells.filter((cell) => codes[cell] >= 0),
      ),
    );
    for (const cells of parts) for (const cell of cells) layers[cell] = touched(cell).length > 0 ? BORDER : CORE;
    const searches = parts
      .map((cells) => ({
        cells: cells.filter((cell) => layers[cell] === BORDER),
        queries: cells.filter((cell) => layers[cell] === CORE),
        k: 1,
      }))
      .filter(({ cells }) => cells.length > 0);
    const { offsets, weights } = takeDistanceGraph(
      scope,
      await control.part(0.6, 1, () => searchSites(scope, tissue.positions, searches)),
    );

    for (const { cells, queries } of searches) {
      for (const cell of cells) depth[cell] = 0;
      for (const cell of queries) depth[cell] = weights[offsets[cell]];
      const [cut, deepest] = quantiles(gather(depth, queries), [settings.quantile, 1]);
      // A group that would be left without a core keeps its inner spots as one.
      for (const cell of queries) if (depth[cell] <= cut && cut < deepest) layers[cell] = INTERMEDIATE;
    }
  });
  const columns = [
    [settings.key, depth],
    [`${settings.key}Layer`, new Factor(layers, LAYERS, { ordered: true })],
  ] as const;
  return data.withCellColumns(columns).withStep("findDepthLayers", settings);
}
