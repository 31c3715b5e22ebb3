import { describe } from "../../data/format.ts";
import type { MetadataValue, Step } from "../../data/metadata.ts";
import { type Html, html } from "../html.ts";
import type { Citation, ReportMethods } from "../section.ts";

function optionText(value: MetadataValue): string {
  const isRecord = typeof value === "object" && value !== null && !(Symbol.iterator in value);
  if (!isRecord) return describe(value);
  return `{ ${Object.entries(value)
    .map(([name, item]) => `${name}: ${optionText(item)}`)
    .join(", ")} }`;
}

function renderReference({ reference, doi }: Citation): Html {
  return html`<li>${reference} ${doi && html`<a href="https://doi.org/${doi}" target="_blank" rel="noreferrer">doi:${doi}</a>`}</li>`;
}

export function renderMethods(parts: readonly ReportMethods[], history: readonly Step[]): Html {
  const citations = new Map(
    parts.flatMap((part) => part.citations ?? []).map((citation) => [citation.reference, citation]),
  );
  const references = [...citations.values()].sort((a, b) => (a.reference < b.reference ? -1 : 1));
  const steps = history.map(
    ({ step, options }) => html`<li><b>${step}</b> ${Object.keys(options).length > 0 && optionText(options)}</li>`,
  );
  return html`<p>${parts.map(({ methods }) => methods).join(" ")}</p>
${references.length > 0 && html`<h3>References</h3><ol class="references">${references.map(renderReference)}</ol>`}
${steps.length > 0 && html`<details><summary>Every step with all its options</summary><ol class="references">${steps}</ol></details>`}`;
}
