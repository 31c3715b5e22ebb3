import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import {
  instanceOf,
  integer,
  listOf,
  optional,
  type Resolved,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { requireDataset } from "../data/require.ts";
import { Table } from "../data/table.ts";
import type { Markers, ReportSection } from "./section.ts";

export interface ReportOptions extends ControlOptions {
  /** Default "Single-cell analysis", or "Spatial analysis". */
  title?: string;
  /** The column of the cells that holds the groups. Default: "cluster", or else scanpy's or Seurat's clusters. */
  groupBy?: string;
  /** What `wilcoxonAuc` or `findMarkers` gave for those groups. Default: `wilcoxonAuc` is run. */
  markers?: Markers;
  /** Markers to show for each group. Default 10. */
  markerCount?: number;
  /** The embedding to map. Default: the first there is of "umap", "tsne" and "pca". */
  embedding?: string;
  /** Messages from earlier steps, to show at the top. */
  warnings?: readonly string[];
  /** More sections, which go before the methods. One with the id of a standard section takes its place. */
  sections?: readonly ReportSection[];
}

function isSection(value: unknown): boolean {
  const { id, title, blocks } = (value ?? {}) as Partial<ReportSection>;
  return (
    typeof id === "string" && /^[a-z][a-z\d-]*$/i.test(id) && typeof title === "string" && typeof blocks === "function"
  );
}

const rules = {
  title: optional(text()),
  groupBy: optional(text()),
  markers: optional(instanceOf<Markers>(Table)),
  markerCount: integer({ min: 1, max: 1000 }).or(10),
  embedding: optional(text()),
  warnings: listOf(text()).or([]),
  sections: listOf(
    new Rule<ReportSection>(
      "an object with an id of letters, digits and dashes, a title, and a function blocks",
      isSection,
    ),
  ).or([]),
} satisfies Rules<ReportOptions>;

export type ReportSettings = Resolved<typeof rules>;

/**
 * One self-contained HTML page that works offline, with whichever of these the data allows: maps of the UMAP and the
 * tissue, markers, quality control, variable genes and components, and a methods paragraph made from the history.
 */
export async function report(data: Dataset, options: ReportOptions = {}): Promise<string> {
  const { control, ...settings } = resolveOptions("report", options, rules);
  requireDataset("report", data);
  control.progress(0);
  const { composeReport } = await import("./compose.ts");
  return composeReport(data, settings, control);
}
