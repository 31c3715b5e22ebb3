// The page around the sections.

import { isNumberArray } from "../data/arrays.ts";
import { plural } from "../data/format.ts";
import { nounOf } from "../data/noun.ts";
import { median } from "../data/order-statistics.ts";
import { version } from "../engine/generated/version.ts";
import { script, scriptHash, style } from "./generated/page.ts";
import { Html, html } from "./html.ts";
import { formatNumber } from "./page/numbers.ts";
import type { ReportContext } from "./section.ts";
import { countGroups, groupNoun, inputNoun } from "./subject.ts";

/** Nothing may be loaded from anywhere, and only the page's own script may run. */
const POLICY = `default-src 'none'; script-src '${scriptHash}'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'`;

export interface Chapter {
  id: string;
  title: string;
  content: Html[];
}

function renderFacts({ data, groupBy }: ReportContext): Html {
  const noun = nounOf(data);
  const started = data.history[0]?.nCells ?? 0;
  const counted = (count: number, what: string): [number, string] => [count, count === 1 ? what : `${what}s`];
  const facts = [
    started > data.nCells ? [data.nCells, `kept of ${plural(started, inputNoun(data))}`] : counted(data.nCells, noun),
    ...(data.nGenes > 0 ? [counted(data.nGenes, "gene")] : []),
    ...(groupBy === undefined ? [] : [counted(countGroups(data, groupBy), groupNoun(groupBy))]),
    ...Object.entries({ nCounts: "counts", nGenes: "genes" })
      .filter(([name]) => isNumberArray(data.cells.columns.get(name)))
      .map(([name, what]) => [Math.round(median(data.cells.numbers(name))), `median ${what} per ${noun}`]),
  ];
  return html`<div class="facts">${facts.map(([value, what]) => html`<div><b>${formatNumber(Number(value))}</b> ${what}</div>`)}</div>`;
}

export function renderDocument(
  context: ReportContext,
  { title, warnings, chapters }: { title: string; warnings: string[]; chapters: Chapter[] },
): string {
  const origin = context.data.metadata.simulated === true && "This data is simulated. ";
  const notices = warnings.map((warning) => html`<li>${warning}</li>`);
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${new Html(POLICY)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="cytosol ${version}">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${new Html(style)}</style>
</head>
<body>
<header>
<h1>${title}</h1>
<p class="note">${origin}Report by cytosol ${version}.</p>
${renderFacts(context)}
${notices.length > 0 && html`<aside class="warnings"><b>${plural(notices.length, "warning")}</b><ul>${notices}</ul></aside>`}
</header>
<nav>${chapters.map(({ id, title }) => html`<a href="#${id}">${title}</a>`)}</nav>
<main>
${chapters.map(({ id, title, content }) => html`<section id="${id}"><h2>${title}</h2>\n${content}</section>\n`)}</main>
<script>${new Html(script)}</script>
</body>
</html>
`.markup;
}
