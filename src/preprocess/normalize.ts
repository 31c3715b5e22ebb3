import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { listSome, plural } from "../data/format.ts";
import { number, type Rules, resolveOptions, text } from "../data/options.ts";
import { Key, requireLayer } from "../data/require.ts";
import { compute } from "../engine/compute.ts";
import { cellTotals } from "../engine/totals.ts";

export interface NormalizeOptions extends ControlOptions {
  /** The total that every cell is scaled to. Default 10,000. */
  scaleFactor?: number;
  /** The counts to normalise. Default "counts". */
  layer?: string;
  /** The new layer's name. Default "normalized". */
  key?: string;
}

const rules = {
  scaleFactor: number({ min: 1e-6, max: 1e15 }).or(10_000),
  layer: text().or("counts"),
  key: text().or(Key.normalized),
} satisfies Rules<NormalizeOptions>;

/**
 * Adds the layer ln(1 + count / cell total × scaleFactor). It shares the counts' memory and is computed as it is read.
 * A cell without counts stays all zero, and is named in a warning.
 */
export async function normalize(data: Dataset, options: NormalizeOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions("normalize", options, rules);
  const counts = requireLayer("normalize", data, settings.layer, "counts");

  const totals = await compute(control, (scope) => cellTotals(scope, counts));

  if (totals.includes(0)) {
    const empty = data.cells.strings("barcode").filter((_, cell) => totals[cell] === 0);
    control.warn(
      `No counts in ${plural(empty.length, "cell")} (${listSome(empty, 3)}), so the values stay zero there. Remove such cells with filterCells.`,
    );
  }
  const layer = counts.withView({ kind: "log", logNormalization: { totals, scaleFactor: settings.scaleFactor } });
  return data.with({ layers: { ...data.layers, [settings.key]: layer } }).withStep("normalize", settings);
}
