import { Dataset, denseMatrix } from "../../src/index.ts";
import { placed } from "./tissue.js";

/** Spots at these [x, y], whose "normalized" layer holds `genes`: an array of values for each name. */
export function expressed(points, genes, columns = {}) {
  const rows = Object.values(genes);
  const values = new Float64Array(points.length * rows.length).map(
    (_, at) => rows[at % rows.length][Math.floor(at / rows.length)],
  );
  const normalized = denseMatrix({ nCells: points.length, nGenes: rows.length, values, kind: "log" });
  const { cells, spatial } = placed(points, columns);
  return new Dataset({ cells, spatial, layers: { normalized }, genes: { id: Object.keys(genes) } });
}
