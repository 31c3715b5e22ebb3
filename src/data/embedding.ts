import { arrayType, checkIndices, type FloatArray, gather } from "./arrays.ts";
import { CytosolError } from "./errors.ts";
import { describe, plural } from "./format.ts";
import type { Metadata } from "./metadata.ts";

/** What made an embedding, and what is needed to place new cells in it. */
export interface EmbeddingModel extends Metadata {
  readonly method: string;
}

/** A point in `dims` dimensions for each cell (or gene): principal components, a UMAP, positions, loadings. */
export class Embedding {
  /** The first point's coordinates, then the second's, and so on. */
  readonly values: FloatArray;
  /** The coordinates of each point. */
  readonly dims: number;
  /** The number of points. */
  readonly length: number;
  /** What made it, such as a `PcaModel`. */
  readonly model: EmbeddingModel | undefined;

  constructor(values: ArrayLike<number>, dims: number, model?: EmbeddingModel) {
    if (!Number.isInteger(dims) || dims < 1 || values.length % dims !== 0) {
      throw new CytosolError(
        "BAD_DATA",
        `${plural(values.length, "value")} do not make points of ${describe(dims)} dimensions.`,
      );
    }
    this.values = values instanceof Float32Array || values instanceof Float64Array ? values : Float64Array.from(values);
    this.dims = dims;
    this.length = values.length / dims;
    this.model = model;
  }

  /** One point's coordinates. */
  point(index: number): FloatArray {
    return this.pick([index]).values;
  }

  /** One coordinate of every point. */
  dimension(dim: number): FloatArray {
    checkIndices([dim], this.dims, "dimension");
    const values = new (arrayType(this.values))(this.length);
    for (let point = 0; point < values.length; point++) values[point] = this.values[point * this.dims + dim];
    return values;
  }

  /** The points at `indices`, in that order. */
  pick(indices: ArrayLike<number>): Embedding {
    return new Embedding(
      gather(this.values, checkIndices(indices, this.length, "point"), this.dims),
      this.dims,
      this.model,
    );
  }

  toString(): string {
    return `Embedding of ${plural(this.length, "point")} in ${plural(this.dims, "dimension")}`;
  }
}
