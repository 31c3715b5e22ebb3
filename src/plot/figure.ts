import type { Control, ControlOptions } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { number, type Rules, resolveOptions } from "../data/options.ts";
import { saveFile } from "../platform/download.ts";
import { toPath } from "../platform/files.ts";
import { PICTURE_SCALE, repaint } from "./draw/picture.ts";
import { type Drawing, element, type Markup, SVG_NAMESPACE, serialize } from "./draw/svg.ts";
import { FONT_FAMILY, FONT_SIZE, INK } from "./draw/text.ts";

export interface SaveOptions extends ControlOptions {
  /** Image pixels to each of the figure's. Default 2; 3.125 gives 300 dpi. In an SVG it applies to rasterised points. */
  scale?: number;
}

const rules = { scale: number({ above: 0, max: 20 }).or(PICTURE_SCALE) } satisfies Rules<SaveOptions>;

/** The renderer keeps several copies of the pixels in a memory of 4 GiB. */
const MAX_PIXELS = 100_000_000;

/** A finished picture, which never changes. The `plot…` functions and `grid` make them. */
export class Figure {
  /** In CSS pixels. */
  readonly width: number;
  /** Likewise. */
  readonly height: number;
  /** What it shows, for screen readers. */
  readonly description: string;
  /** @internal */
  readonly content: Markup;

  /** @internal */
  constructor({ width, height, content }: Drawing, description: string) {
    this.width = Math.ceil(width);
    this.height = Math.ceil(height);
    this.description = description;
    this.content = content;
  }

  /** A whole SVG document. It has no ids, style sheets or links, so any number can be put in one page as they are. */
  toSvg(): string {
    return this.#document(this.content, "svg");
  }

  /** The bytes of a PNG. Rasterised points are drawn anew at its scale. */
  async toPng(options: SaveOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
    const { control, scale } = resolveOptions("toPng", options, rules);
    return this.#png(control, scale);
  }

  /** Writes a .svg or .png file, as the extension says. On a web page, it downloads under that name. */
  async save(path: string | URL, options: SaveOptions = {}): Promise<void> {
    const { control, scale } = resolveOptions("save", options, rules);
    const isPath = typeof path === "string" || (path instanceof URL && path.protocol === "file:");
    if (!isPath) throw new CytosolError("BAD_OPTION", `save needs a file's path, but got ${describe(path)}.`);
    const target = await toPath(path);
    if (/\.png$/i.test(target)) return saveFile(target, await this.#png(control, scale));
    if (/\.svg$/i.test(target)) return saveFile(target, new TextEncoder().encode(await this.#svg(control, scale)));
    throw new CytosolError("UNSUPPORTED_FORMAT", `Cannot save a figure as ${target}. End the name with .svg or .png.`);
  }

  /** Adds the figure to the end of an element of a web page, where it shrinks to fit. Returns the new `<svg>`. */
  attach(parent: Element): SVGSVGElement {
    const view = parent?.ownerDocument?.defaultView;
    if (!view) throw new CytosolError("BAD_OPTION", `attach needs an element of a page, but got ${describe(parent)}.`);
    const parsed = new view.DOMParser().parseFromString(this.toSvg(), "image/svg+xml");
    const svg = parent.appendChild(parsed.documentElement as Element as SVGSVGElement);
    Object.assign(svg.style, { maxWidth: "100%", height: "auto" });
    return svg;
  }

  toString(): string {
    return `Figure of ${this.width} × ${this.height} pixels: ${this.description}`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  [Symbol.for("Jupyter.display")](): Record<string, string> {
    return { "text/plain": this.toString(), "image/svg+xml": this.toSvg() };
  }

  #document(content: Markup, form: "svg" | "draft"): string {
    const { width, height } = this;
    const attributes = {
      xmlns: SVG_NAMESPACE,
      "xmlns:xlink": "http://www.w3.org/1999/xlink",
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": this.description,
      "font-family": FONT_FAMILY,
      "font-size": FONT_SIZE,
      // Where none of those fonts is installed, the stand-in shrinks until its digits are as wide as theirs.
      style: "font-size-adjust: ch-width 0.556",
      // Without this, browsers round each character's width to whole pixels.
      "text-rendering": "geometricPrecision",
      color: INK,
      fill: INK,
    };
    return serialize(element("svg", attributes, element("rect", { width, height, fill: "#fff" }), content), form);
  }

  async #svg(control: Control, scale: number, form: "svg" | "draft" = "svg"): Promise<string> {
    const most = Math.sqrt(MAX_PIXELS / (this.width * this.height));
    if (scale > most) {
      throw new CytosolError(
        "BAD_OPTION",
        `${control.step}: a figure of ${this.width} × ${this.height} pixels is too large at scale ${scale}. Use a scale of at most ${Math.floor(100 * most) / 100}.`,
      );
    }
    return this.#document(await repaint(this.content, scale, control), form);
  }

  async #png(control: Control, scale: number): Promise<Uint8Array<ArrayBuffer>> {
    const svg = await control.part(0, 0.5, () => this.#svg(control, scale, "draft"));
    const { renderPng } = await import("./draw/render.ts");
    return control.part(0.5, 1, () => renderPng(svg, scale, control));
  }
}
