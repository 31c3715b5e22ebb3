// One panel: a title, two axes, and layers between them.
import type { Axis, Scale } from "./axis.ts";
import type { Layout } from "./compose.ts";
import { type Fit, type Frame, fitFrame, NAME_STEP, type Shape, TICK_ROOM, thresholdLabel } from "./margins.ts";
import { loadPlot, type Mark, type Plot, renderMarks } from "./observable.ts";
import { element, type Markup, place } from "./svg.ts";
import { AXIS_FONT, INK, LINE_HEIGHT, textAt, textWidth } from "./text.ts";
import { formatNumber } from "./ticks.ts";

export interface Chart extends Shape {
  /** No lines along the axes, as for images. */
  bare?: boolean;
  /** Observable Plot's marks, in the axes' units. Colours and radii are taken as they are. */
  marks?: (Plot: Plot, frame: Frame) => Mark[];
  /** SVG in pixels, under the marks and over them. */
  under?: (frame: Frame) => Markup;
  over?: (frame: Frame) => Markup;
}

const THRESHOLD_COLOR = "#b2182b";

function axisMarks(Plot: Plot, { x, y, bare }: Chart, { xTicks, yTicks }: Fit): Mark[] {
  if (bare) return [];
  const ticks = { tickSize: 4, tickPadding: 3, text: (tick: number) => formatNumber(tick), label: null };
  const positions = ({ names }: Axis) => names?.map((_, at) => at) ?? [];
  const dashed = { stroke: THRESHOLD_COLOR, strokeDasharray: "4,3" };
  return [
    Plot.ruleX(x.thresholds ?? [], dashed),
    Plot.ruleY(y.thresholds ?? [], dashed),

    x.names ? Plot.axisX(positions(x), { ...ticks, text: null }) : Plot.axisX(xTicks, ticks),
    y.names ? Plot.axisY(positions(y), { ...ticks, text: null }) : Plot.axisY(yTicks, ticks),
  ];
}

async function drawMarks(spec: Chart, fit: Fit): Promise<Markup> {
  // Loading the library takes longer than drawing a UMAP.
  if (!spec.marks && (spec.bare || (spec.x.ticks === false && spec.y.ticks === false))) return undefined;
  const Plot = await loadPlot();
  const { left, top, width, height } = fit.frame;
  const scale = ({ domain, log }: Axis) => ({ type: log ? "log" : "linear", domain, axis: null }) as const;
  return renderMarks([...(spec.marks?.(Plot, fit.frame) ?? []), ...axisMarks(Plot, spec, fit)], {
    width: left + width,
    height: top + height,
    margin: 0,
    marginLeft: left,
    marginTop: top,
    x: scale(spec.x),
    y: scale(spec.y),
    color: { type: "identity" },
    r: { type: "identity" },
  });
}

/** Where names are closer than a line, only every so many are written. */
function drawNames({ x, y }: Chart, { frame, turn, xNameWidth, yNameWidth }: Fit): Markup {
  const every = Math.ceil(((NAME_STEP - 2) * (x.names?.length ?? 0)) / frame.width);
  const under = frame.top + frame.height + TICK_ROOM + { 0: 5, "-45": 2, "-90": 0 }[turn];
  const style = { anchor: turn ? "end" : "middle", turn, maxWidth: xNameWidth } as const;
  return [
    x.names?.map((name, at) => at % every === 0 && textAt(name, frame.x(at), under, style)),
    y.names?.map((name, at) =>
      textAt(name, frame.left - TICK_ROOM, frame.y(at), { anchor: "end", maxWidth: yNameWidth }),
    ),
  ];
}

/** Two values that would touch step apart. One that is hemmed in on both sides is left out. */
function thresholdPlaces(values: readonly number[] = [], scale: Scale, size: (label: string) => number) {
  const places = [...new Set(values)]
    .map((value) => ({ label: thresholdLabel(value), at: scale(value), half: size(thresholdLabel(value)) / 2 }))
    .sort((a, b) => a.at - b.at);
  const excess = (a = { at: -Infinity, half: 0 }, b = { at: Infinity, half: 0 }) =>
    Math.max(0, a.half + b.half - (b.at - a.at));
  return places.flatMap((own, index) => {
    const [before, after] = [excess(places[index - 1], own), excess(own, places[index + 1])];
    return before && after ? [] : { label: own.label, at: own.at + (before - after) / 2 };
  });
}

function drawThresholds({ x, y }: Chart, frame: Frame): Markup {
  const color = THRESHOLD_COLOR;
  return [
    thresholdPlaces(x.thresholds, frame.x, (label) => textWidth(label) + 8).map(({ label, at }) =>
      textAt(label, at, frame.top - 7, { anchor: "middle", color }),
    ),
    thresholdPlaces(y.thresholds, frame.y, () => LINE_HEIGHT).map(({ label, at }) =>
      textAt(label, frame.left + frame.width + 4, at, { color }),
    ),
  ];
}

export function chart(spec: Chart): Layout {
  return (room) => {
    const fit = fitFrame(spec, room);
    const { frame, margin, title } = fit;
    const width = Math.max(frame.left + frame.width + margin.right, frame.left + title.width);
    const height = frame.top + frame.height + margin.bottom;
    /** Centred on the area, unless that would push it out of the panel. */
    const axisLabel = (label: string, middle: number, length: number) => {
      const half = Math.min(textWidth(label, AXIS_FONT), length) / 2;
      const style = { ...AXIS_FONT, anchor: "middle", maxWidth: length } as const;
      return { at: Math.max(half, Math.min(middle, length - half)), style };
    };
    const across = axisLabel(spec.x.label ?? "", frame.left + frame.width / 2, width);
    const up = axisLabel(spec.y.label ?? "", frame.top + frame.height / 2, height);
    const content = async () => [
      spec.under?.(frame),
      element("g", { "text-anchor": "middle" }, await drawMarks(spec, fit)),
      !spec.bare &&
        element("path", {
          d: `M${frame.left},${frame.top}v${frame.height}h${frame.width}`,
          fill: "none",
          stroke: INK,
        }),
      spec.over?.(frame),
      drawNames(spec, fit),
      drawThresholds(spec, frame),
      spec.x.label && textAt(spec.x.label, across.at, height - 7, across.style),
      spec.y.label && textAt(spec.y.label, 7, up.at, { ...up.style, turn: -90 }),
      place(title.content, frame.left, 0),
    ];
    return { width, height, top: frame.top, content };
  };
}
