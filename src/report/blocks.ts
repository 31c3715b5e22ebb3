import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { checkOptions, instanceOf, listOf, optional, Rule, text } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { Html, html } from "./html.ts";
import type { Citation, ReportBlock, ReportFigure } from "./section.ts";
import { renderTable } from "./table.ts";

const caption = optional(text());
const isFigure = (value: unknown) => typeof (value as ReportFigure["figure"]).toSvg === "function";
const isCitation = (value: unknown) => typeof (value as Citation | undefined)?.reference === "string";
const isHeadings = (value: unknown) => typeof value === "object" && !Array.isArray(value);
const RULES = {
  text: { text: text() },
  figure: { figure: new Rule("a Figure from cytosol/plot", isFigure), caption },
  table: {
    table: instanceOf(Table),
    caption,
    file: optional(text()),
    columns: optional(new Rule("an object of headings by column", isHeadings)),
    filterBy: optional(text()),
  },
  methods: { methods: text(), citations: optional(listOf(new Rule("{ label, reference, doi }", isCitation))) },
};

/** Refuses what a section should not have returned. */
export function checkBlocks(id: string, blocks: readonly ReportBlock[]): readonly ReportBlock[] {
  const owner = `The report's section ${describe(id)}`;
  const refuse = (found: unknown) =>
    new CytosolError(
      "BAD_OPTION",
      `${owner} must return an array of { text }, { figure }, { table } and { methods }, but gave ${describe(found)}.`,
    );
  if (!Array.isArray(blocks)) throw refuse(blocks);
  for (const block of blocks) {
    const rules = Object.entries(RULES).find(([kind]) => Object.hasOwn(block ?? {}, kind))?.[1];
    if (!rules) throw refuse(block);
    checkOptions<Record<string, Rule<unknown>>>(owner, block, rules);
  }
  return blocks;
}

function renderFigure({ figure, caption }: ReportFigure): Html {
  return html`<figure style="--pixels:${Number(figure.width)}"><div class="drawing">${new Html(figure.toSvg())}</div>${caption && html`<figcaption>${caption}</figcaption>`}</figure>\n`;
}

/** All but the methods, which the page gathers at its end. */
export function renderBlocks(blocks: readonly ReportBlock[]): Html[] {
  const shown = blocks.filter((block) => !("methods" in block));
  const isFigureAt = (at: number) => at in shown && "figure" in shown[at];
  return shown.map((block, at) => {
    if ("table" in block) return renderTable(block);
    if (!("figure" in block)) return html`<p>${"text" in block && block.text}</p>\n`;
    return html`${!isFigureAt(at - 1) && html`<div class="figures">`}${renderFigure(block)}${!isFigureAt(at + 1) && html`</div>`}`;
  });
}
