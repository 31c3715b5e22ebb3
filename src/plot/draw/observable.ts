// Observable Plot, drawing into a document of its own, so that it needs no page and gives the same SVG everywhere.
import type * as Observable from "@observablehq/plot";
import { element, escapeXml, type Markup, round } from "./svg.ts";

export type Plot = typeof Observable;
export type Mark = Observable.Markish;

const ELEMENT_NODE = 1;

export async function loadPlot(): Promise<Plot> {
  return import("@observablehq/plot");
}

/** Leaves out Plot's style sheet and classes, which would reach across a page. */
function toMarkup(node: Node): Markup {
  if (node.nodeType !== ELEMENT_NODE) return escapeXml(node.textContent ?? "");
  const { localName, attributes, childNodes } = node as Element;
  if (localName === "style") return undefined;
  const kept = Array.from(attributes, ({ name, value }) => [
    name,
    value.replace(/-?\d+\.\d{3,}(e-\d+)?|-?\d+e-\d{2}\b/g, (number) => String(round(Number(number)))),
  ]).filter(([name]) => name !== "class");
  return element(localName, Object.fromEntries(kept), ...Array.from(childNodes, toMarkup));
}

/** Plot moves marks by half a pixel on some screens, which would make the figure depend on where it was drawn. */
function withoutScreenOffset(mark: Element): Element {
  const shift = /^translate\((.+),(.+)\)$/.exec(mark.getAttribute("transform") ?? "");
  const [x, y] = [shift?.[1], shift?.[2]].map((length) => Math.floor(Number(length ?? 0)));
  mark.removeAttribute("transform");
  if (x || y) mark.setAttribute("transform", `translate(${x},${y})`);
  return mark;
}

export async function renderMarks(marks: readonly Mark[], options: Observable.PlotOptions): Promise<Markup> {
  const [{ plot }, { parseHTML }] = await Promise.all([loadPlot(), import("linkedom/worker")]);
  const { document } = parseHTML("<!doctype html><html></html>");
  return Array.from(plot({ ...options, document, marks: [...marks] }).children, (mark) =>
    toMarkup(withoutScreenOffset(mark)),
  );
}
