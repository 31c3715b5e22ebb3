// What a report's script is told, as JSON. A `Packed` is an array's bytes, compressed by zlib and in base64.
export type Packed = string;

/** In `MapView.positions`, a cell that is not in the view. */
export const ABSENT = 0xffff;

/** A UMAP or a section of tissue. It spans 0 to `width` and 0 to `height`, with y growing downwards. */
export interface MapView {
  title: string;
  width: number;
  height: number;
  /** Uint16: every cell's x, then every cell's y. */
  positions: Packed;
  /** The names of an embedding's axes. */
  axes?: [string, string];
  /** A spot's true size. It is a disc unless it has `corners`, which are offsets from its centre. */
  spot?: { radius: number; corners?: (readonly [number, number])[] };
  image?: { url: string; x: number; y: number; width: number; height: number };
}

export interface GroupColumn {
  name: string;
  levels: string[];
  colors: string[];
  /** Of all cells, also those that are not drawn. */
  sizes: number[];
  /** Int16. */
  codes: Packed;
}

export interface NumberColumn {
  name: string;
  /** Float32. */
  values: Packed;
}

/** One gene's values, in the code of the kernel `packGenes`. */
export interface PackedGene {
  /** Only every `stride`-th cell has a value. */
  stride: number;
  shift: number;
  bits: number;
  entries: number;
  low: number;
  high: number;
  /** Base64. */
  code: string;
}

export interface Payload {
  /** "cell", "spot" or "bin". */
  noun: string;
  nCells: number;
  /** A JSON array. */
  barcodes: Packed;
  views: MapView[];
  groups: GroupColumn[];
  numbers: NumberColumn[];
  genes: (PackedGene & { id: string; name: string })[];
  /** Colours from the lowest value to the highest, for genes and for other numbers. */
  ramps: { genes: string[]; numbers: string[] };
}
