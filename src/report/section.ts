// How a method adds itself to a report.
import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import type { Table } from "../data/table.ts";
import type { MarkerRow } from "../markers/marker-options.ts";

export type Markers = Table<MarkerRow>;

export interface ReportContext {
  readonly data: Dataset;
  /** The column of the cells that the report is about, if there is one. */
  readonly groupBy: string | undefined;
  /** Those groups' markers, if there are two or more: the given ones, or else `wilcoxonAuc`'s. */
  readonly markers: Markers | undefined;
  /** To spread into the options of long calls, so that they can be cancelled and their warnings reach the page. */
  readonly control: ControlOptions;
}

export interface ReportText {
  readonly text: string;
}

/** Figures that follow each other sit side by side where there is room. */
export interface ReportFigure {
  /** From `cytosol/plot`. The SVG goes into the page as it is. */
  readonly figure: { readonly width: number; toSvg(): string };
  readonly caption?: string;
}

/** A sortable table. With a column `geneId`, each name in its column `gene` colours the maps. */
export interface ReportTable {
  readonly table: Table<object>;
  readonly caption?: string;
  /** Offers the table as CSV under this name. */
  readonly file?: string;
  /** The columns to show, with their headings. Default: all, by name. The CSV has all in any case. */
  readonly columns?: Readonly<Record<string, string>>;
  /** A column by whose values the reader can narrow the rows. */
  readonly filterBy?: string;
}

export interface Citation {
  /** As the text cites it: "Blondel et al. 2008". */
  readonly label: string;
  /** As the references list it. */
  readonly reference: string;
  readonly doi?: string;
}

/** Sentences for the end of the methods paragraph, and the works that they cite. */
export interface ReportMethods {
  readonly methods: string;
  readonly citations?: readonly Citation[];
}

/** One part of a report's section. */
export type ReportBlock = ReportText | ReportFigure | ReportTable | ReportMethods;

export interface ReportSection {
  /** Its anchor in the page: a letter, then letters, digits and dashes. */
  readonly id: string;
  readonly title: string;
  /** A section with nothing to show is left out. */
  blocks(context: ReportContext): readonly ReportBlock[] | Promise<readonly ReportBlock[]>;
}
