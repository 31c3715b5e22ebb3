// Finds what a name stands for: a column of the cells, or a gene.
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome, plural } from "../data/format.ts";
import type { Matrix } from "../data/matrix.ts";
import { Key, requireLayer } from "../data/require.ts";
import { nearNames, notFound } from "../data/suggest.ts";
import { requireLabels } from "../markers/groups.ts";
import { expression } from "../preprocess/expression.ts";
import { type Axis, numberAxis } from "./draw/axis.ts";
import type { ValueAxisOptions } from "./options.ts";

/** A number for each cell. */
export interface Variable {
  name: string;
  /** For an axis or a colour bar. A gene's is its layer's unit, so its name needs a title. */
  label: string;
  isGene: boolean;
  values: Float64Array;
}

export interface Source {
  control: Control;
  layer?: string;
}

export const QC_LABELS = new Map([
  ["nCounts", "Total counts"],
  ["nGenes", "Genes detected"],
  ["percentMito", "Mitochondrial counts (%)"],
]);

export function geneLayer(data: Dataset, { control, layer }: Source): { name: string; matrix: Matrix; unit: string } {
  const name = layer ?? (Key.normalized in data.layers ? Key.normalized : "counts");
  const matrix = requireLayer(control.step, data, name);
  return { name, matrix, unit: { counts: "Counts", log: "Log expression", other: name }[matrix.kind] };
}

export async function geneVariables(data: Dataset, genes: readonly string[], source: Source): Promise<Variable[]> {
  if (genes.length === 0) return [];
  const { name: layer, unit } = geneLayer(data, source);
  const table = await expression(data, genes, { layer, signal: source.control.options.signal });
  return genes.map((name) => ({ name, label: unit, isGene: true, values: table.numbers(name) }));
}

function requireColumnOrGene(step: string, data: Dataset, name: string): void {
  if (data.cells.has(name)) return;
  const genes = [...data.genes.strings("symbol"), ...data.genes.strings("id")];
  if (genes.includes(name)) return;
  if (name === Key.cluster) requireLabels(step, data, name);
  if (QC_LABELS.has(name)) throw new CytosolError("MISSING_STEP", `${step} needs ${name}: call qcMetrics first.`);
  const near = nearNames(name, [...data.cells.names, ...genes]);
  const hint =
    near.length > 0
      ? `Did you mean ${near.map(describe).join(" or ")}?`
      : `A gene may have been filtered out. The columns are ${listSome(data.cells.names, 16)}.`;
  throw new CytosolError("NOT_FOUND", `${step}: there is no gene or column of the cells ${describe(name)}. ${hint}`);
}

/** A column wins over a gene of the same name. */
export async function findVariables(data: Dataset, names: readonly string[], source: Source): Promise<Variable[]> {
  for (const name of names) requireColumnOrGene(source.control.step, data, name);
  const genes = await geneVariables(
    data,
    names.filter((name) => !data.cells.has(name)),
    source,
  );
  return names.map(
    (name) =>
      genes.find((gene) => gene.name === name) ?? {
        name,
        label: QC_LABELS.get(name) ?? name,
        isGene: false,
        values: data.cells.numbers(name),
      },
  );
}

function warnOfNonPositive(control: Control, { name, values }: Variable): void {
  const count = values.reduce((total, value) => total + Number(value <= 0), 0);
  if (count > 0) {
    control.warn(
      `A logarithmic axis has no place for ${plural(count, "cell")} with ${name} of 0 or less. Leave out log to show every cell.`,
    );
  }
}

/** An axis for each variable. The options may name other columns too, so that one set of thresholds serves all figures. */
export function valueAxes(data: Dataset, variables: readonly Variable[], options: ValueAxisOptions & Source): Axis[] {
  const { control, log = false } = options;
  const thresholds = new Map(Object.entries(options.thresholds ?? {}));
  const shown = variables.map(({ name }) => name);
  const logs = typeof log === "boolean" ? (log ? shown : []) : log;
  const known = [...new Set([...shown, ...data.cells.names])];
  const unknown = [...thresholds.keys(), ...logs].find((name) => !known.includes(name));
  if (unknown !== undefined) throw notFound("column or plotted gene", unknown, known);
  return variables.map((variable) => {
    const { name, label, values } = variable;
    if (logs.includes(name)) warnOfNonPositive(control, variable);
    return numberAxis(values, { label, log: logs.includes(name), thresholds: thresholds.get(name) });
  });
}
