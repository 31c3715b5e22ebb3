import { escapeHtml } from "../data/format.ts";

/** Markup that is safe to put in a page as it is. */
export class Html {
  readonly markup: string;

  constructor(markup: string) {
    this.markup = markup;
  }
}

export type Content = Html | string | number | false | undefined | readonly Content[];

function toMarkup(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === undefined) return "";
  if (!Array.isArray(content)) return escapeHtml(String(content));
  // `join` would copy a page's megabytes at every level.
  return content.reduce((markup: string, part) => markup + toMarkup(part), "");
}

/** A template in which every value is text, unless it is `Html`. Put quotes around attributes. */
export function html(strings: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(strings.reduce((markup, text, index) => markup + toMarkup(values[index - 1]) + text));
}
