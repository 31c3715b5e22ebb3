import { mapRecord, record } from "./arrays.ts";
import {
  type Cell,
  cellTable,
  checkParts,
  type DatasetInput,
  type DatasetParts,
  type Gene,
  geneTable,
} from "./dataset-parts.ts";
import type { Embedding } from "./embedding.ts";
import { CytosolError } from "./errors.ts";
import { describe, plural } from "./format.ts";
import { findCells, findGenes, type Selection } from "./lookup.ts";
import { Matrix } from "./matrix.ts";
import type { Metadata } from "./metadata.ts";
import { pickWithOrigins } from "./origins.ts";
import { pickSpatial } from "./spatial.ts";
import { suggest } from "./suggest.ts";
import type { Columns, Table } from "./table.ts";

function copyNamed<Part>(parts: Readonly<Record<string, Part>> = {}): Readonly<Record<string, Part>> {
  return record(Object.entries(parts));
}

function pickRows<Part extends Embedding | Table | Matrix>(part: Part, indices: Int32Array): Part {
  return (part instanceof Matrix ? part.selectCells(indices) : part.pick(indices)) as Part;
}

/** Cells × genes and all that is known about them. It never changes: each step returns a new one that shares its buffers. */
export class Dataset implements DatasetParts {
  readonly counts: DatasetParts["counts"];
  readonly layers: DatasetParts["layers"];
  readonly cells: DatasetParts["cells"];
  readonly genes: DatasetParts["genes"];
  readonly embeddings: DatasetParts["embeddings"];
  readonly graphs: DatasetParts["graphs"];
  readonly spatial: DatasetParts["spatial"];
  readonly assays: DatasetParts["assays"];
  readonly raw: DatasetParts["raw"];
  readonly cellMatrices: DatasetParts["cellMatrices"];
  readonly geneMatrices: DatasetParts["geneMatrices"];
  readonly geneGraphs: DatasetParts["geneGraphs"];
  readonly metadata: DatasetParts["metadata"];
  readonly history: DatasetParts["history"];

  constructor(input: DatasetInput) {
    this.counts = input.counts;
    this.layers = copyNamed(input.layers);
    this.embeddings = copyNamed(input.embeddings);
    this.graphs = copyNamed(input.graphs);
    const matrix: Matrix | undefined = this.counts ?? Object.values(this.layers)[0];
    const nCells = matrix?.nCells ?? Object.values(this.embeddings)[0]?.length ?? Object.values(this.graphs)[0]?.nNodes;
    this.cells = cellTable(input.cells, nCells);
    this.genes = geneTable(input.genes, matrix?.nGenes);
    this.spatial = input.spatial;
    this.assays = copyNamed(input.assays);
    this.raw = input.raw;
    this.cellMatrices = copyNamed(input.cellMatrices);
    this.geneMatrices = copyNamed(input.geneMatrices);
    this.geneGraphs = copyNamed(input.geneGraphs);
    this.metadata = copyNamed(input.metadata);
    this.history = input.history ?? [];
    const parts = Object.keys(this);
    const unknown = Object.keys(input).find((name) => !parts.includes(name));
    if (unknown !== undefined)
      throw new CytosolError("BAD_OPTION", `A Dataset has no part ${describe(unknown)}. ${suggest(unknown, parts)}`);
    checkParts(this);
    Object.freeze(this);
  }

  /** The number of cells, spots, bins or regions. */
  get nCells(): number {
    return this.cells.length;
  }

  /** The number of genes. */
  get nGenes(): number {
    return this.genes.length;
  }

  /** Replaces whole parts. */
  with(parts: DatasetInput): Dataset {
    return new Dataset({ ...this, ...parts });
  }

  /** Adds columns to `cells`, in the cells' order, or replaces those of the same name. */
  withCellColumns(columns: Columns): Dataset {
    return this.with({ cells: this.cells.with<Cell>(columns) });
  }

  /** The same for `genes`. */
  withGeneColumns(columns: Columns): Dataset {
    return this.with({ genes: this.genes.with<Gene>(columns) });
  }

  /** Records a step in the history. Options that are `undefined` are left out. */
  withStep(step: string, options: Metadata = {}): Dataset {
    const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    return this.with({
      history: [...this.history, { step, options: given, nCells: this.nCells, nGenes: this.nGenes }],
    });
  }

  /** The cells that pass, as a view. Embeddings, graphs and positions follow them. */
  filterCells(test: (cell: Cell, index: number) => unknown): Dataset {
    return this.#pickCells(this.cells.where(test)).withStep("filterCells");
  }

  /** The genes that pass, as a view. Normalised values stay as they were. */
  filterGenes(test: (gene: Gene, index: number) => unknown): Dataset {
    return this.#pickGenes(this.genes.where(test)).withStep("filterGenes");
  }

  /** These cells, by barcode or index, in this order. Graphs keep the edges among them. */
  selectCells(cells: Selection): Dataset {
    return this.#pickCells(findCells(this.cells, cells)).withStep("selectCells");
  }

  /** These genes, by id, symbol or index, in this order. Normalised values stay as they were. */
  selectGenes(genes: Selection): Dataset {
    return this.#pickGenes(findGenes(this.genes, genes)).withStep("selectGenes");
  }

  toString(): string {
    const sized = <Part>(parts: Readonly<Record<string, Part>>, note: (part: Part) => string | number) =>
      Object.entries(parts).map(([name, part]) => `${name} (${note(part)})`);
    const lines: [string, readonly string[]][] = [
      ["layers", [...(this.counts ? ["counts"] : []), ...sized(this.layers, (layer) => layer.kind)]],
      ["cells", this.cells.names],
      ["genes", this.genes.names],
      ["embeddings", sized(this.embeddings, (embedding) => embedding.dims)],
      ["graphs", Object.keys(this.graphs)],
      ["spatial", this.spatial ? [this.spatial.platform] : []],
      ["assays", sized(this.assays, (assay) => assay.genes.length)],
      ["raw", this.raw ? [plural(this.raw.genes.length, "gene")] : []],
      ["metadata", Object.keys(this.metadata)],
      ["history", this.history.map(({ step }) => step)],
    ];
    const details = lines
      .filter(([, items]) => items.length > 0)
      .map(([name, items]) => `  ${name}: ${items.join(", ")}`);
    return [`Dataset of ${plural(this.nCells, "cell")} × ${plural(this.nGenes, "gene")}`, ...details].join("\n");
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  #pickCells(cells: Int32Array): Dataset {
    const { counts, spatial, raw } = this;
    return this.with({
      counts: counts?.selectCells(cells),
      layers: mapRecord(this.layers, (layer) => layer.selectCells(cells)),
      cells: pickWithOrigins(this.cells, cells),
      embeddings: mapRecord(this.embeddings, (embedding) => embedding.pick(cells)),
      graphs: mapRecord(this.graphs, (graph) => graph.pick(cells)),
      spatial: spatial && pickSpatial(spatial, cells),
      assays: mapRecord(this.assays, (assay) => ({ ...assay, matrix: assay.matrix.selectCells(cells) })),
      raw: raw && { ...raw, matrix: raw.matrix.selectCells(cells) },
      cellMatrices: mapRecord(this.cellMatrices, (part) => pickRows(part, cells)),
    });
  }

  #pickGenes(genes: Int32Array): Dataset {
    return this.with({
      counts: this.counts?.selectGenes(genes),
      layers: mapRecord(this.layers, (layer) => layer.selectGenes(genes)),
      genes: this.genes.pick(genes),
      geneMatrices: mapRecord(this.geneMatrices, (part) => pickRows(part, genes)),
      geneGraphs: mapRecord(this.geneGraphs, (graph) => graph.pick(genes)),
    });
  }
}
