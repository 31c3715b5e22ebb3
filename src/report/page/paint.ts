import type { MapView } from "./payload.ts";
import type { Points, Scene } from "./scene.ts";
import type { Viewport } from "./viewport.ts";

/** Below this radius in pixels a square looks like any other shape, and is several times faster to draw. */
const SQUARE_RADIUS = 1.2;
/** Filling one path takes more than linear time. */
const SHAPES_PER_PATH = 200;
const LABEL_HEIGHT = 14;
const FONT = "system-ui, sans-serif";

export interface Picture {
  view: MapView;
  points: Points;
  viewport: Viewport;
  scene: Scene;
  image: HTMLImageElement | undefined;
  /** Of the spots over the image. */
  opacity: number;
}

type Context = CanvasRenderingContext2D;

/** In pixels. A spot has its true size; other points shrink with their number, and grow slowly with the zoom. */
export function pointRadius({ view, points, viewport }: Pick<Picture, "view" | "points" | "viewport">): number {
  if (view.spot) return Math.max(0.5, view.spot.radius * viewport.scale);
  const whole = Math.max(
    0.5,
    Math.min(4, (0.18 * Math.min(viewport.width, viewport.height)) / Math.sqrt(points.cells.length)),
  );
  return Math.min(7, whole * Math.sqrt(viewport.zoom));
}

function paintCells(context: Context, picture: Picture): void {
  const { view, points, scene } = picture;
  const { origin, scale, width, height } = picture.viewport;
  const radius = pointRadius(picture);
  const corners = view.spot?.corners;
  for (const { color, cells } of scene.layers) {
    context.fillStyle = color;
    context.beginPath();
    let shapes = 0;
    for (const cell of cells) {
      const x = origin.x + points.x[cell] * scale;
      const y = origin.y + points.y[cell] * scale;
      if (x < -radius || y < -radius || x > width + radius || y > height + radius) continue;
      if (radius < SQUARE_RADIUS) {
        context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      } else if (corners) {
        context.moveTo(x + corners[0][0] * scale, y + corners[0][1] * scale);
        for (const [right, down] of corners) context.lineTo(x + right * scale, y + down * scale);
      } else {
        context.moveTo(x + radius, y);
        context.arc(x, y, radius, 0, 2 * Math.PI);
      }
      if (++shapes % SHAPES_PER_PATH === 0) {
        context.fill();
        context.beginPath();
      }
    }
    context.fill();
  }
}

function writeWithHalo(context: Context, text: string, x: number, y: number, maxWidth?: number): void {
  Object.assign(context, { strokeStyle: "#ffffffe6", lineWidth: 4, lineJoin: "round", fillStyle: "#1b2430" });
  context.strokeText(text, x, y, maxWidth);
  context.fillText(text, x, y, maxWidth);
}

/** A label that would cover an earlier one is left out until zooming makes room. */
function paintLabels(context: Context, { scene, viewport }: Picture): void {
  Object.assign(context, { font: `700 13px ${FONT}`, textAlign: "center", textBaseline: "middle" });
  const placed: { x: number; y: number; half: number }[] = [];
  for (const label of scene.labels) {
    const { x: wanted, y: level } = viewport.toScreen(label);
    if (wanted < 0 || wanted > viewport.width || level < 0) continue;
    const y = Math.max(LABEL_HEIGHT / 2, label.isAbove ? level - LABEL_HEIGHT : level);
    const half = Math.min(context.measureText(label.text).width + 4, viewport.width) / 2;
    const x = Math.max(half, Math.min(viewport.width - half, wanted));
    if (placed.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < LABEL_HEIGHT))
      continue;
    placed.push({ x, y, half });
    writeWithHalo(context, label.text, x, y, 2 * half);
  }
}

function paintAxes(context: Context, [across, up]: [string, string], { height }: Viewport): void {
  Object.assign(context, { font: `11px ${FONT}`, textAlign: "left", textBaseline: "middle" });
  writeWithHalo(context, `${across} →`, 22, height - 10);
  context.translate(11, height - 22);
  context.rotate(-Math.PI / 2);
  writeWithHalo(context, `${up} →`, 0, 0);
}

export function paint(canvas: HTMLCanvasElement, picture: Picture): void {
  const { view, viewport, image } = picture;
  // At least two dots a pixel, so that the same canvas prints sharply.
  const density = Math.max(2, devicePixelRatio);
  canvas.width = Math.round(viewport.width * density);
  canvas.height = Math.round(viewport.height * density);
  const context = canvas.getContext("2d") as Context;
  context.scale(density, density);
  if (image && view.image) {
    const { x, y } = viewport.toScreen(view.image);
    context.drawImage(image, x, y, view.image.width * viewport.scale, view.image.height * viewport.scale);
    context.globalAlpha = picture.opacity;
  }
  paintCells(context, picture);
  context.globalAlpha = 1;
  paintLabels(context, picture);
  if (view.axes) paintAxes(context, view.axes, viewport);
}
