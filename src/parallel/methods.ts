// How cytosol's own methods work in tasks. A method extends TaskOptions, spreads `taskRules` into its
// rules, defines its task at the top level of its file, and passes its resolved options to `mapGenes` or `settleTasks`.
import { range } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import type { DatasetInput } from "../data/dataset-parts.ts";
import { checkOptions, type Resolved } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { serial } from "./backends/serial.ts";
import type { ItemFunction } from "./context.ts";
import { defineTask, type OwnTask } from "./functions.ts";
import { parallelRules, type Settings, type taskRules } from "./options.ts";
import { type Outcome, throwIfFailed, valuesOf } from "./outcomes.ts";
import { registeredBackend } from "./registry.ts";
import { type Call, runCall } from "./run.ts";

export { defineTask } from "./functions.ts";
export { type TaskOptions, taskRules } from "./options.ts";

export interface MethodSettings<Shared> extends Partial<Resolved<typeof taskRules>> {
  control: Control;
  /** All the options that shape a result, the seed among them: a checkpoint is refused when they change. */
  shared: Shared;
  /**
   * Where `shared` holds a fit or a factorisation, which a later release may round otherwise: all that `shared` is made
   * from. A checkpoint then goes by this.
   */
  identity?: object;
}

type Extras<Result> = Pick<Call, "label" | "stride" | "isIntact"> & {
  onOutcome?(outcome: Outcome<Result>, index: number): void;
};

/** Every item's outcome. Without a back end the items run in turn, since the kernels use all threads anyway. */
export async function settleTasks<Item, Result, Shared>(
  task: OwnTask<Item, Result, Shared>,
  items: readonly Item[],
  options: MethodSettings<Shared> & Extras<Result>,
): Promise<Outcome<Result>[]> {
  const { control, shared, checkpoint, retries, timeout, onOutcome, label, stride, isIntact, identity } = options;
  const backend = options.backend ?? registeredBackend() ?? serial();
  const given = { shared, checkpoint, retries, timeout, onOutcome, tasks: Math.max(1, items.length) };
  const settings: Settings = { ...checkOptions(control.step, given, parallelRules), control };
  const call = { fn: task.reference, items, backend, label, stride, isIntact, identity };
  return (await runCall<Result>(call, settings)).results;
}

export type GeneTask<Row extends object, Shared> = OwnTask<
  DatasetInput,
  Table<Row>,
  { cellParts: Dataset; shared: Shared }
>;

/** `defineTask` for a function of some genes of a Dataset. `context.index` is the first one's index in the whole. */
export function defineGeneTask<Row extends object, Shared>(
  name: string,
  run: ItemFunction<Dataset, Table<Row>, Shared>,
  file?: string,
): GeneTask<Row, Shared> {
  const rejoin: GeneTask<Row, Shared>["run"] = (geneParts, context) =>
    run(context.shared.cellParts.with(geneParts), { ...context, shared: context.shared.shared });
  return defineTask(name, rejoin, file);
}

/**
 * Runs a task on consecutive slices of the genes, and joins its tables. What describes the cells goes to each worker
 * once, `raw` is left out, and a slice carries only its own genes' values. Drop the layers that the task does not read.
 * `genesPerTask` must depend on the data alone.
 */
export async function mapGenes<Row extends object, Shared>(
  task: GeneTask<Row, Shared>,
  data: Dataset,
  options: MethodSettings<Shared> & { genesPerTask: number },
): Promise<Table<Row>> {
  const { genesPerTask: stride } = options;
  const end = (slice: number) => Math.min(data.nGenes, (slice + 1) * stride);
  const items = Array.from({ length: Math.max(1, Math.ceil(data.nGenes / stride)) }, (_, slice) => {
    const { counts, layers, genes, geneMatrices, geneGraphs } = data.selectGenes(range(slice * stride, end(slice)));
    return { counts, layers, genes, geneMatrices, geneGraphs };
  });
  const cellParts = data.selectGenes([]).with({ counts: undefined, layers: {}, raw: undefined, history: [] });
  const label = (slice: number) => `genes ${slice * stride} to ${end(slice) - 1}`;
  const shared = { cellParts, shared: options.shared };
  const identity = options.identity && { cellParts, shared: options.identity };
  const results = await settleTasks(task, items, { ...options, shared, identity, stride, label });
  throwIfFailed(options.control.step, { results }, label);
  return Table.concat(valuesOf(results));
}
