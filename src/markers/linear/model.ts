// What the linear tests share: their input, their design and what they test.
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, plural } from "../../data/format.ts";
import { Matrix, type MatrixKind } from "../../data/matrix.ts";
import { either, integer, listOf, optional, type Rules, text } from "../../data/options.ts";
import { requireLayer } from "../../data/require.ts";
import { type Contrasts, contrastsRule, type NamedContrast, resolveContrasts, unitContrast } from "./contrasts.ts";
import { type Design, designRule } from "./design.ts";
import { type DesignMatrixOptions, designRules } from "./design-matrix.ts";

export interface InputOptions {
  /** Of a Dataset. */
  layer?: string;
  /** The genes' names, for a Matrix. Default "gene0", "gene1" and so on. */
  geneNames?: readonly string[];
}

export interface ModelOptions extends InputOptions, DesignMatrixOptions {
  /** The model, such as "~ 0 + group + batch". */
  design: Design;
  /** The columns of the design to test, by name or index. Default: the last. */
  coefficients?: string | number | readonly (string | number)[];
  /** Weighted sums of the columns to test in place of `coefficients`. */
  contrasts?: Contrasts;
}

const column = either(text(), integer({ min: 0 }));

export const modelRules = {
  ...designRules,
  layer: optional(text()),
  geneNames: optional(listOf(text())),
  design: designRule(),
  coefficients: optional(either(column, listOf(column))),
  contrasts: optional(contrastsRule()),
} satisfies Rules<ModelOptions>;

/** A Dataset and its layer of the kind wanted, or a bare Matrix in a Dataset of its own. */
export function resolveInput(
  step: string,
  input: Dataset | Matrix,
  { layer, geneNames, design }: InputOptions & { design?: Design },
  wanted: { layer: string; kind: MatrixKind },
): { data: Dataset; matrix: Matrix } {
  const misuse = (message: string) => new CytosolError("BAD_OPTION", `${step}: ${message}`);
  if (input instanceof Dataset) {
    if (geneNames)
      throw misuse("geneNames names the genes of a Matrix. To test some of a Dataset's, call selectGenes.");
    return { data: input, matrix: requireLayer(step, input, layer ?? wanted.layer, wanted.kind) };
  }
  if (!(input instanceof Matrix))
    throw new CytosolError("BAD_DATA", `${step} takes a Dataset or a Matrix, but got ${describe(input)}.`);
  if (layer) throw misuse("a Matrix has no layers. Leave out layer.");
  if (typeof design === "string")
    throw misuse("a Matrix has no columns for a formula. Give the design as designMatrix(table, formula).");
  if (geneNames && geneNames.length !== input.nGenes)
    throw misuse(
      `geneNames has ${plural(geneNames.length, "name")}, but the matrix has ${plural(input.nGenes, "gene")}.`,
    );
  const data = new Dataset({ layers: { matrix: input }, genes: geneNames && { id: geneNames } });
  return { data, matrix: requireLayer(step, data, "matrix", wanted.kind) };
}

export function chooseContrasts(
  step: string,
  { coefficients, contrasts }: Pick<ModelOptions, "coefficients" | "contrasts">,
  names: readonly string[],
): NamedContrast[] {
  if (contrasts !== undefined && coefficients !== undefined)
    throw new CytosolError("BAD_OPTION", `${step} takes coefficients or contrasts, not both. Leave one out.`);
  const chosen =
    contrasts === undefined
      ? [coefficients ?? names.length - 1].flat().map((own) => unitContrast(own, names))
      : resolveContrasts(step, contrasts, names);
  if (chosen.length === 0) throw new CytosolError("BAD_OPTION", `${step}: coefficients is empty. Name a column.`);
  return [...new Map(chosen.map((contrast) => [contrast.name, contrast])).values()];
}
