import type { Coloring } from "./coloring.ts";
import { button, element } from "./dom.ts";
import { followGestures, ZOOM_STEP } from "./gestures.ts";
import { type Picture, paint, pointRadius } from "./paint.ts";
import { ABSENT, type MapView } from "./payload.ts";
import { buildScene, nearestCell, type Points } from "./scene.ts";
import { type Point, Viewport } from "./viewport.ts";

/** How far from a cell's edge a pointer still reads it. */
const REACH_PIXELS = 14;
const TIP_GAP = 14;
const KEYS = "Arrow keys read a point; plus and minus zoom; 0 shows all.";

export interface MapEvents {
  /** The cell at which the reader points, if any. */
  onHover(cell: number | undefined): void;
  describe(cell: number): Node[];
}

function place(mark: HTMLElement, point: Point | undefined): void {
  mark.hidden = !point;
  if (point) mark.style.translate = `${point.x}px ${point.y}px`;
}

/** One UMAP or section of tissue on a canvas, with its buttons and tooltip. */
export class CellMap {
  readonly element: HTMLElement;
  readonly #picture: Picture;
  readonly #events: MapEvents;
  readonly #canvas = element("canvas", { tabindex: "0", role: "application" });
  readonly #ring = element("div", { class: "ring", hidden: "" });
  readonly #cursor = element("div", { class: "cursor", hidden: "" });
  readonly #tip = element("div", { class: "tip", role: "status", hidden: "" });
  #isStale = false;

  constructor(view: MapView, points: Points, image: HTMLImageElement | undefined, events: MapEvents) {
    const viewport = new Viewport(view);
    this.#picture = { view, points, viewport, image, scene: { layers: [], labels: [] }, opacity: 1 };
    this.#events = events;
    const zoom = (label: string, symbol: string, factor: number) => {
      const onClick = () => {
        viewport.zoomBy(factor);
        this.#moved();
      };
      return button({ "aria-label": label, title: label }, onClick, symbol);
    };
    const buttons = [zoom("Zoom in", "+", ZOOM_STEP), zoom("Zoom out", "−", 1 / ZOOM_STEP), zoom("Show all", "All", 0)];
    this.element = element(
      "figure",
      { class: "map" },
      element("figcaption", {}, element("b", {}, view.title), element("span", { class: "controls" }, ...buttons)),
      element("div", { class: "frame" }, this.#canvas, this.#ring, this.#cursor, this.#tip),
    );
    followGestures(this.#canvas, viewport, {
      onMove: () => this.#moved(),
      onPoint: (point, byKey) => this.#read(point, byKey),
    });
    new ResizeObserver(() => this.#paint()).observe(this.#canvas);
  }

  color(coloring: Coloring, chosen: ReadonlySet<number>): void {
    const { view, points } = this.#picture;
    this.#picture.scene = buildScene(view, points, coloring, chosen);
    this.#canvas.setAttribute("aria-label", `${view.title}, coloured by ${coloring.name}. ${KEYS}`);
    this.#read(undefined);
    this.#paint();
  }

  fade(opacity: number): void {
    this.#picture.opacity = opacity;
    this.#moved();
  }

  /** Rings a cell, if it is in this map. */
  mark(cell: number | undefined): void {
    const { points, viewport } = this.#picture;
    const isHere = cell !== undefined && points.x[cell] !== ABSENT;
    place(this.#ring, isHere ? viewport.toScreen({ x: points.x[cell], y: points.y[cell] }) : undefined);
    this.#ring.style.setProperty("--radius", `${pointRadius(this.#picture) + 3}px`);
    if (cell === undefined) this.#tip.hidden = true;
  }

  #read(point: Point | undefined, byKey = false): void {
    const { points, viewport } = this.#picture;
    const reach = (pointRadius(this.#picture) + REACH_PIXELS) / viewport.scale;
    const cell = point && nearestCell(points, points.cells, viewport.toMap(point), reach);
    place(this.#cursor, byKey ? point : undefined);
    this.#events.onHover(cell);
    if (!point || cell === undefined) return;
    const tip = this.#tip;
    tip.replaceChildren(...this.#events.describe(cell));
    tip.hidden = false;
    const above = point.y - TIP_GAP - tip.offsetHeight;
    const x = Math.max(0, Math.min(point.x - tip.offsetWidth / 2, viewport.width - tip.offsetWidth));
    place(tip, { x, y: above >= 0 ? above : point.y + TIP_GAP });
  }

  #moved(): void {
    this.#read(undefined);
    this.#canvas.classList.toggle("zoomed", this.#picture.viewport.zoom > 1);
    if (!this.#isStale) requestAnimationFrame(() => this.#paint());
    this.#isStale = true;
  }

  #paint(): void {
    this.#isStale = false;
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    if (width === 0) return;
    Object.assign(this.#picture.viewport, { width, height });
    paint(this.#canvas, this.#picture);
  }
}
