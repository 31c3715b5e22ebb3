// One matrix as CSV or TSV, zeros and all.
import type { Dataset } from "../../data/dataset.ts";
import type { Assay } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import { listSome } from "../../data/format.ts";
import { notFound } from "../../data/suggest.ts";
import { csvText } from "../../data/table-text.ts";
import type { Scope } from "../../engine/scope.ts";
import type { TableRows } from "../count-table/layout.ts";
import { geneNames } from "../h5ad/write.ts";
import type { Held } from "./left-out.ts";
import { cellRowsText, geneRowsText } from "./matrix-text.ts";

/** The counts, a layer or an assay. Without a name it is the counts, or else the only matrix. */
export function chooseMatrix({ counts, layers, assays, genes }: Dataset, name: string | undefined): Assay {
  const own = Object.entries({ ...(counts && { counts }), ...layers }).map(
    ([key, matrix]) => [key, { matrix, genes }] as const,
  );
  const all = new Map([...own, ...Object.entries(assays).filter(([key]) => !own.some(([taken]) => taken === key))]);
  const names = [...all.keys()];
  const chosen = all.get(name ?? (names.length === 1 ? names[0] : "counts"));
  if (chosen) return chosen;
  if (name !== undefined) throw notFound("layer or assay", name, names);
  const fix = names.length > 0 ? `Set the layer option to one of ${listSome(names)}.` : "Write data.cells instead.";
  throw new CytosolError("WRONG_LAYER", `This Dataset has no counts to write as a table. ${fix}`);
}

/** Rows of genes start with an id and a symbol where those differ. A header has room for only one name a gene. */
export function countTable(data: Dataset, { matrix, genes }: Assay, rows: TableRows, delimiter: string) {
  const [ids, symbols] = ["id", "symbol"].map((name) => genes.strings(name));
  const hasIds = ids.some((id, gene) => id !== symbols[gene]);
  const barcodes = data.cells.strings("barcode");
  const line = (fields: string[]) => fields.map(csvText).join(delimiter);
  const header =
    rows === "cells" ? ["barcode", ...geneNames(genes)] : [...(hasIds ? ["id", "symbol"] : ["gene"]), ...barcodes];
  const names =
    rows === "cells" ? barcodes.map(csvText) : ids.map((id, gene) => line(hasIds ? [id, symbols[gene]] : [id]));
  const held: Held = { matrices: [matrix], genes: rows === "cells" && hasIds ? ["symbol"] : ["id", "symbol"] };
  async function* text(scope: Scope): AsyncGenerator<string | Uint8Array> {
    yield `${line(header)}\n`;
    yield* (rows === "cells" ? cellRowsText : geneRowsText)(scope, { matrix, names, delimiter });
  }
  return { held, text };
}
