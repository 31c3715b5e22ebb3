// SVG as nested text. Users' text gets in only through `escapeXml`.
import type { Control } from "../../data/control.ts";
import { escapeHtml } from "../../data/format.ts";

export const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

/** An image inside a figure, as painted at the usual scale, and the way to paint it at another. */
export interface Picture {
  svg(): string;
  /** For the PNG renderer alone, which gains nothing from compression, nor from smoothing pixels that match its own. */
  draft(): string;
  at(scale: number, control: Control): Promise<Picture>;
}

/** What is costly to draw. Layouts are tried and dropped freely, and only the last one's are called. */
export type Deferred = (control: Control) => Promise<Markup>;

export type Markup = string | false | undefined | Picture | Deferred | readonly Markup[];

export interface Size {
  width: number;
  height: number;
}

export interface Box extends Size {
  left: number;
  top: number;
}

export interface Drawing extends Size {
  content: Markup;
  /** Where its plotting area starts, for a legend to line up with. */
  top?: number;
}

export type Attributes = Readonly<Record<string, string | number | false | undefined>>;

/** To a hundredth of a pixel, which also hides the last bits in which runtimes differ. */
export const round = (value: number) => Math.round(100 * value) / 100;

/** On one line, and without the characters that XML forbids. */
export function printable(text: string): string {
  return text.replace(/[\t\n\r]+/g, " ").replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
}

export const escapeXml = (text: string) => escapeHtml(printable(text));

export function element(name: string, attributes: Attributes, ...children: Markup[]): Markup {
  let open = `<${name}`;
  for (const [key, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    open += ` ${key}="${typeof value === "number" ? round(value) : escapeXml(value)}"`;
  }
  return children.length > 0 ? [`${open}>`, children, `</${name}>`] : `${open}/>`;
}

/** Moves by whole pixels, so that lines and pictures stay sharp. */
export function place(content: Markup, left: number, top: number): Markup {
  return element("g", { transform: `translate(${Math.round(left)},${Math.round(top)})` }, content);
}

export function leaves(markup: Markup): (string | Picture | Deferred)[] {
  return ([markup] as unknown[]).flat(Infinity).filter(Boolean) as (string | Picture | Deferred)[];
}

/** Draws all that was deferred. */
export async function settle(markup: Markup, control: Control): Promise<Markup> {
  const parts = leaves(markup);
  const count = parts.filter((part) => typeof part === "function").length;
  const settled: Markup[] = [];
  let done = 0;
  for (const part of parts) {
    if (typeof part === "function") {
      control.throwIfAborted();
      settled.push(await control.part(done / count, ++done / count, async () => settle(await part(control), control)));
    } else {
      settled.push(part);
    }
  }
  return settled;
}

/** The text of settled markup. */
export function serialize(markup: Markup, form: "svg" | "draft"): string {
  return leaves(markup)
    .map((part) => (typeof part === "string" ? part : (part as Picture)[form]()))
    .join("");
}
