// The interactive maps: all that their script needs, within a budget of bytes.

import { range } from "../../data/arrays.ts";
import type { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { MAX_GROUPS } from "../../plot/groups.ts";
import { plotEmbedding, plotSpatial } from "../../plot/index.ts";
import { type RampName, rampColor } from "../../plot/palette.ts";
import { renderBlocks } from "../blocks.ts";
import type { Chapter } from "../document.ts";
import { Html, html } from "../html.ts";
import type { Payload } from "../page/payload.ts";
import type { ReportContext } from "../section.ts";
import { countGroups, hasLogs } from "../subject.ts";
import { mapColumns } from "./columns.ts";
import { pack } from "./pack.ts";
import { packGenes } from "./pack-genes.ts";
import { embeddingView, tissueViews } from "./views.ts";

/** More cells than this make a canvas slow to pan. */
const MAX_CELLS = 500_000;
/** For all genes together, before base64 adds a third. Tissue images take up to half of it. */
const GENE_BYTES = 8_000_000;
const RAMP_STEPS = 64;
const EMBEDDINGS = [Key.umap, Key.tsne, Key.pca];

const rampSteps = (ramp: RampName) =>
  Array.from({ length: RAMP_STEPS }, (_, step) => rampColor(ramp, step / (RAMP_STEPS - 1)));

async function mapGenes(
  data: Dataset,
  wanted: Set<string>,
  { cells, budget }: { cells: Int32Array; budget: number },
  control: Control,
): Promise<Payload["genes"]> {
  const picks = data.genes.select("id").where(({ id }) => wanted.has(id as string));
  if (picks.length === 0 || !hasLogs(data)) return [];
  const matrix = data.layers[Key.normalized].selectGenes(picks);
  const packed = await packGenes(control, cells.length < data.nCells ? matrix.selectCells(cells) : matrix, budget);
  const [ids, symbols] = ["id", "symbol"].map((column) => data.genes.pick(picks).strings(column));
  return packed.map((gene, at) => {
    const isShared = symbols.indexOf(symbols[at]) !== symbols.lastIndexOf(symbols[at]);
    return { ...gene, id: ids[at], name: isShared ? `${symbols[at]} (${ids[at]})` : symbols[at] };
  });
}

/** For where scripts do not run, as in the preview of an attachment. */
async function stillMaps({ data, groupBy, control }: ReportContext, embedding: string | undefined, hasTissue: boolean) {
  const options = { ...control, colorBy: groupBy, width: 440, rasterize: true };
  const figures = [
    ...(embedding === undefined ? [] : [await plotEmbedding(data, { ...options, embedding })]),
    ...(hasTissue ? [await plotSpatial(data, { ...options, image: false })] : []),
  ];
  return html`<noscript>${renderBlocks([...figures.map((figure) => ({ figure })), { text: "Open this file in a web browser to explore these maps." }])}</noscript>`;
}

function sizeNotes({ nCells, noun, genes }: Payload, total: number, leftOut: string[]): string {
  const thinned = genes.filter(({ stride }) => stride > 1).length;
  const notes = [
    nCells < total && `the maps show ${formatCount(nCells)} evenly spaced ${noun}s of the ${formatCount(total)}`,
    thinned > 0 &&
      `${thinned} of the ${plural(genes.length, "gene")} are shown for a sample of the ${noun}s, as their legends say`,
    leftOut.length > 0 && `there is no colouring by ${listSome(leftOut, 4)}`,
  ].filter(Boolean);
  return notes.length > 0
    ? `To keep this file small, ${notes.join("; ")}. Tables and other figures use every ${noun}.`
    : "";
}

function withoutCrowdedGroups({ data, groupBy, control }: ReportContext): Pick<ReportContext, "data" | "groupBy"> {
  if (groupBy === undefined || countGroups(data, groupBy) <= MAX_GROUPS) return { data, groupBy };
  const message = `The maps cannot show more than ${formatCount(MAX_GROUPS)} groups, so they leave out ${describe(groupBy)}. Cluster at a lower resolution, or name another column with groupBy.`;
  control.onWarning?.({ step: "report", message });
  return { data: data.with({ cells: data.cells.without(groupBy) }), groupBy: undefined };
}

export async function mapsChapter(
  context: ReportContext,
  given: { embedding: string | undefined; genes: string[] },
  control: Control,
): Promise<Chapter> {
  const { data, groupBy } = withoutCrowdedGroups(context);
  const count = Math.min(data.nCells, MAX_CELLS);
  const cells = range(0, count).map((at) => Math.floor((at * data.nCells) / count));
  const embedding = given.embedding ?? EMBEDDINGS.find((name) => data.embeddings[name]?.dims >= 2);
  const flat = embedding === undefined ? [] : await embeddingView(data, embedding, cells);
  if (given.embedding === undefined && embedding === Key.umap && data.embeddings[Key.tsne]?.dims >= 2)
    flat.push(...(await embeddingView(data, Key.tsne, cells)));
  const tissue = await tissueViews(data, cells, control);
  const views = [...flat, ...tissue];
  const title = [
    ...flat.map((view) => view.title),
    ...(tissue.length > 0 ? [flat.length > 0 ? "tissue" : "Tissue"] : []),
  ].join(" and ");
  if (views.length === 0) return { id: "maps", title, content: [] };

  const noun = nounOf(data);
  const imageBytes = views.reduce((total, { image }) => total + 0.75 * (image?.url.length ?? 0), 0);
  const budget = Math.max(GENE_BYTES / 2, GENE_BYTES - imageBytes);
  // While other threads compress and code, this one draws.
  const [{ leftOut, ...columns }, barcodes, genes, stills] = await Promise.all([
    mapColumns(data, groupBy, cells),
    pack(JSON.stringify(data.cells.select("barcode").pick(cells).strings("barcode"))),
    mapGenes(data, new Set(given.genes), { cells, budget }, control),
    stillMaps({ ...context, data, groupBy }, flat.length > 0 ? embedding : undefined, tissue.length > 0),
  ]);
  const ramps = { genes: rampSteps("expression"), numbers: rampSteps("viridis") };
  const payload: Payload = { noun, nCells: count, barcodes, views, ...columns, genes, ramps };
  const notes = sizeNotes(payload, data.nCells, leftOut);
  const content = [
    html`<div id="maps_explorer"></div>
<p class="note hint">Point at or tap a ${noun} to read it. Scroll or pinch to zoom, and drag to pan. Click a group in the key to pick it out${payload.genes.length > 0 && ", or a gene in a table to colour by it"}.</p>
${notes && html`<p class="note">${notes}</p>`}
<script id="maps_payload" type="application/json">${new Html(JSON.stringify(payload).replaceAll("<", "\\u003c"))}</script>`,
    stills,
  ];
  return { id: "maps", title, content };
}
