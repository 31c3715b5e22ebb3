// Turns the mouse, fingers and keys into moves of a viewport, and into a point at which to read.
import type { Point, Viewport } from "./viewport.ts";

export const ZOOM_STEP = 1.6;
const KEY_PIXELS = 12;
const TAP_PIXELS = 6;
/** The wheel goes on scrolling the page if that moved this recently, so that a map does not trap it in passing. */
const SCROLL_MILLISECONDS = 400;
const ARROWS: Record<string, Point> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};
const ZOOM_KEYS: Record<string, number> = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, "0": 0 };

export interface GestureEvents {
  onMove(): void;
  /** Without a point, the reader has left. `byKey` is set where there is no pointer to show the place. */
  onPoint(point?: Point, byKey?: boolean): void;
}

const distance = (a: Point, b: Point) => Math.hypot(a.x - b.x, a.y - b.y);

function pointOf(canvas: HTMLElement, { clientX, clientY }: MouseEvent): Point {
  const { left, top } = canvas.getBoundingClientRect();
  return { x: clientX - left, y: clientY - top };
}

function followPointers(canvas: HTMLElement, viewport: Viewport, { onMove, onPoint }: GestureEvents): void {
  const down = new Map<number, Point>();
  let travelled = 0;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    down.set(event.pointerId, pointOf(canvas, event));
    travelled = down.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [down.get(event.pointerId), pointOf(canvas, event)];
    if (!from) return onPoint(to);
    down.set(event.pointerId, to);
    travelled += distance(from, to);
    const other = [...down.values()].find((point) => point !== to);
    if (other) viewport.zoomBy(distance(to, other) / Math.max(1, distance(from, other)), other);
    else if (viewport.zoom > 1) viewport.pan(to.x - from.x, to.y - from.y);
    onMove();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (down.delete(event.pointerId) && travelled < TAP_PIXELS) onPoint(pointOf(canvas, event));
  });
  canvas.addEventListener("pointercancel", (event) => down.delete(event.pointerId));
  canvas.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && onPoint());
}

function followWheel(canvas: HTMLElement, viewport: Viewport, { onMove }: GestureEvents): void {
  let scrolledAt = -Infinity;
  addEventListener("scroll", () => {
    scrolledAt = performance.now();
  });
  const onWheel = (event: WheelEvent) => {
    const isPassing = performance.now() - scrolledAt < SCROLL_MILLISECONDS || (viewport.zoom === 1 && event.deltaY > 0);
    if (isPassing && !event.ctrlKey) return;
    event.preventDefault();
    // A pinch on a touchpad comes as small steps with the control key.
    const steps = Math.max(-1, Math.min(1, event.deltaY / (event.ctrlKey || event.deltaMode > 0 ? 30 : 150)));
    viewport.zoomBy(ZOOM_STEP ** -steps, pointOf(canvas, event));
    onMove();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.addEventListener("dblclick", (event) => {
    viewport.zoomBy(ZOOM_STEP ** 2, pointOf(canvas, event));
    onMove();
  });
}

function followKeys(canvas: HTMLElement, viewport: Viewport, { onMove, onPoint }: GestureEvents): void {
  let cursor: Point | undefined;
  const leave = () => {
    cursor = undefined;
    onPoint();
  };
  canvas.addEventListener("blur", leave);
  canvas.addEventListener("keydown", (event) => {
    if (event.key === "Escape") return leave();
    const [arrow, factor] = [ARROWS[event.key], ZOOM_KEYS[event.key]];
    if ((!arrow && factor === undefined) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    cursor ??= { x: viewport.width / 2, y: viewport.height / 2 };
    if (arrow) {
      const step = event.shiftKey ? 5 * KEY_PIXELS : KEY_PIXELS;
      const wanted = { x: cursor.x + step * arrow.x, y: cursor.y + step * arrow.y };
      const within = (value: number, size: number) => Math.max(KEY_PIXELS, Math.min(size - KEY_PIXELS, value));
      cursor = { x: within(wanted.x, viewport.width), y: within(wanted.y, viewport.height) };
      if (viewport.zoom > 1) viewport.pan(cursor.x - wanted.x, cursor.y - wanted.y);
    } else {
      viewport.zoomBy(factor, cursor);
    }
    onMove();
    onPoint(cursor, true);
  });
}

export function followGestures(canvas: HTMLElement, viewport: Viewport, events: GestureEvents): void {
  for (const follow of [followPointers, followWheel, followKeys]) follow(canvas, viewport, events);
}
