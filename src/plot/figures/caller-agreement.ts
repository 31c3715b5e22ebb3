import type { Dataset } from "../../data/dataset.ts";
import { type Rules, resolveOptions } from "../../data/options.ts";
import { prefixed, requireCalls } from "../../droplets/hashing/stored.ts";
import { nameAxis } from "../draw/axis.ts";
import { chart } from "../draw/chart.ts";
import { compose } from "../draw/compose.ts";
import { colorBar } from "../draw/legend.ts";
import { INK, textAt } from "../draw/text.ts";
import type { Figure } from "../figure.ts";
import { type FigureOptions, figureRules } from "../options.ts";
import { rampColor } from "../palette.ts";
import { type HashingKeyOption, hashingKeyRules } from "../tags.ts";

export interface PlotCallerAgreementOptions extends FigureOptions, HashingKeyOption {}

const rules = { ...figureRules, ...hashingKeyRules } satisfies Rules<PlotCallerAgreementOptions>;

const TILE = { width: 40, height: 28 };
/** The room for the callers' names. */
const MARGIN = 90;

/** For each pair of hashing callers, and the consensus, the percentage of cells that they call alike. */
export async function plotCallerAgreement(data: Dataset, options: PlotCallerAgreementOptions = {}): Promise<Figure> {
  const settings = resolveOptions("plotCallerAgreement", options, rules);
  const { summary, cells } = requireCalls("plotCallerAgreement", data, settings.key);
  const working = summary.callers.filter(({ status }) => status !== "failed").strings("method");
  const names = ["consensus", ...working].filter((name) => data.cells.has(prefixed(settings.key, name)));
  const called = data.cells.pick(cells);
  const calls = names.map((name) => called.strings(prefixed(settings.key, name)));
  const tiles = calls.flatMap((own, x) =>
    calls.map((other, y) => ({
      x,
      y,
      share: (100 * own.filter((call, cell) => call === other[cell]).length) / own.length,
    })),
  );
  const lowest = Math.min(90, 10 * Math.floor(Math.min(...tiles.map(({ share }) => share)) / 10));
  const shade = (share: number) => (share - lowest) / (100 - lowest);

  const layout = chart({
    x: nameAxis(names),
    y: nameAxis(names, { down: true }),
    height: () => TILE.height * names.length,
    marks: (Plot) => [
      Plot.rect(
        tiles.map(({ x, y, share }) => ({
          x1: x - 0.5,
          x2: x + 0.5,
          y1: y - 0.5,
          y2: y + 0.5,
          color: rampColor("viridis", shade(share)),
        })),
        { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: "color", inset: 0.5 },
      ),
    ],
    over: (frame) =>
      tiles.map(({ x, y, share }) =>
        textAt(share === 100 ? "100" : share.toFixed(1), frame.x(x), frame.y(y), {
          anchor: "middle",
          color: shade(share) < 0.6 ? "#fff" : INK,
        }),
      ),
  });
  return compose(settings, {
    description: "Agreement between hashing callers",
    layout,
    legends: [colorBar("% called alike", "viridis", [lowest, 100])],
    width: MARGIN + TILE.width * Math.max(4, names.length),
  });
}
