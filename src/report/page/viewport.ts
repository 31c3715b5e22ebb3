export type Point = { x: number; y: number };

const MARGIN = 14;
const MAX_ZOOM = 200;

/** Which part of a map shows on its canvas. Screen positions are in CSS pixels. */
export class Viewport {
  width = 1;
  height = 1;
  zoom = 1;
  readonly #map: { width: number; height: number };
  #center: Point;

  constructor(map: { width: number; height: number }) {
    this.#map = map;
    this.#center = { x: map.width / 2, y: map.height / 2 };
  }

  /** Pixels in a unit of the map. */
  get scale(): number {
    const fit = (screen: number, map: number) => Math.max(1, screen - 2 * MARGIN) / map;
    return this.zoom * Math.min(fit(this.width, this.#map.width), fit(this.height, this.#map.height));
  }

  /** Where the map's (0, 0) is on the screen. */
  get origin(): Point {
    return { x: this.width / 2 - this.#center.x * this.scale, y: this.height / 2 - this.#center.y * this.scale };
  }

  toScreen({ x, y }: Point): Point {
    const { origin, scale } = this;
    return { x: origin.x + x * scale, y: origin.y + y * scale };
  }

  toMap({ x, y }: Point): Point {
    const { origin, scale } = this;
    return { x: (x - origin.x) / scale, y: (y - origin.y) / scale };
  }

  /** Moves the map by some pixels, but never out of sight. */
  pan(right: number, down: number): void {
    const within = (value: number, size: number) => Math.max(0, Math.min(size, value));
    this.#center = {
      x: within(this.#center.x - right / this.scale, this.#map.width),
      y: within(this.#center.y - down / this.scale, this.#map.height),
    };
  }

  /** What is at `anchor` stays there, unless the whole map is then in view. */
  zoomBy(factor: number, anchor: Point = { x: this.width / 2, y: this.height / 2 }): void {
    const held = this.toMap(anchor);
    this.zoom = Math.max(1, Math.min(MAX_ZOOM, this.zoom * factor));
    const moved = this.toScreen(held);
    if (this.zoom > 1) this.pan(anchor.x - moved.x, anchor.y - moved.y);
    else this.#center = { x: this.#map.width / 2, y: this.#map.height / 2 };
  }
}
