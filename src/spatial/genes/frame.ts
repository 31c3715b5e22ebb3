// What every test for spatially variable genes shares. A method extends SpatialGeneOptions, spreads `spatialGeneRules`
// into its rules, calls `defineSpatialTest` at the top level of its file, and hands that test to `testGenes`.
import { gather, indicesWhere, range } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import { Control, type ControlOptions } from "../../data/control.ts";
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { findGenes, type Selection } from "../../data/lookup.ts";
import type { Matrix } from "../../data/matrix.ts";
import { optional, type Resolved, Rule } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { forEachGeneBlock } from "../../engine/gene-blocks.ts";
import { hashOf } from "../../engine/numerics/draw-by-name.ts";
import { adjustPValues } from "../../engine/numerics/p-adjust.ts";
import { defineGeneTask, type GeneTask, mapGenes, type TaskOptions, taskRules } from "../../parallel/methods.ts";
import { registeredBackend } from "../../parallel/registry.ts";

export interface SpatialGeneOptions extends ControlOptions, TaskOptions {
  /** One gene or a list, by id, symbol or index. Default: all. */
  genes?: string | number | Selection;
}

const isGene = (value: unknown) => typeof value === "string" || typeof value === "number";

export const spatialGeneRules = {
  ...taskRules,
  genes: optional(
    new Rule<string | number | Selection>(
      "a gene or an array of genes",
      (value) => isGene(value) || Array.isArray(value) || ArrayBuffer.isView(value),
    ),
  ),
};

/** The columns that every spatial gene test starts with. Rows are in the order in which the genes were given. */
export interface SpatialGeneRow {
  /** The symbol. */
  gene: string;
  /** Larger is more spatial. */
  statistic: number;
  /** A p-value, or the method's tail probability. Smaller is more spatial. */
  pval: number;
  /** Benjamini and Hochberg's, over the genes that have a `pval`. */
  padj: number;
  /** "ok", "not detected", "constant", or the method's own reason for a row without numbers. */
  status: string;
  geneId: string;
}

/** What a method says about each gene that it was given. Its own columns follow these three. */
export interface GeneResults extends Record<string, Column> {
  statistic: Float64Array;
  pval: Float64Array;
  status: Column;
}

/** Some genes to test, none of them constant. A gene's result must not depend on which others are here. */
export interface GeneBatch<Shared> {
  matrix: Matrix;
  /** For `Random.start(stream, keys[gene])`. See `geneKeys`. */
  keys: Int32Array;
  /** Each gene's index in the Dataset, for what `shared` holds by gene. */
  indices: Int32Array;
  shared: Shared;
  control: Control;
}

export interface SpatialTest<Shared> {
  run(batch: GeneBatch<Shared>): Promise<GeneResults>;
  task: GeneTask<object, Shared>;
}

/** A key for each gene's random numbers. It comes from the id, and so survives filtering and reordering. */
export const geneKeys = (genes: Table) => Int32Array.from(genes.strings("id"), hashOf);

const identify = (genes: Table) => ({ keys: geneKeys(genes), indices: Int32Array.from(genes.numbers("index")) });

/** `name` is the public function's and a version, as in "moransI/1": see `defineTask`. */
export function defineSpatialTest<Shared>(name: string, run: SpatialTest<Shared>["run"]): SpatialTest<Shared> {
  const task = defineGeneTask<object, Shared>(name, async (data, { shared, control, progress }) => {
    const own = new Control(name.split("/")[0], { ...control, onProgress: ({ fraction }) => progress(fraction) });
    return new Table(await run({ matrix: data.layers.values, ...identify(data.genes), shared, control: own }));
  });
  return { run, task };
}

/** The indices of the genes that the option `genes` names, each once, in the order given. */
export function chooseGenes(step: string, data: Dataset, genes: SpatialGeneOptions["genes"]): Int32Array {
  if (genes === undefined) return range(0, data.nGenes);
  const chosen = Int32Array.from(new Set(findGenes(data.genes, isGene(genes) ? [genes] : genes)));
  if (chosen.length > 0) return chosen;
  throw new CytosolError("BAD_OPTION", `${step}: the list of genes is empty. Name some, or leave it out to test all.`);
}

/** In the order of `Spread` in assembly/spatial/screen.ts. */
const SPREADS = ["ok", "not detected", "constant"];

/** Each gene's status before any test: "ok", "not detected" or "constant". */
export async function screenGenes(control: Control, matrix: Matrix): Promise<string[]> {
  const spreads = await compute(control, async (scope) => {
    const out = scope.i32(matrix.nGenes);
    await forEachGeneBlock(scope, matrix, "screenGenes", { out });
    return scope.take(out);
  });
  return Array.from(spreads, (spread) => SPREADS[spread]);
}

/**
 * The table of a test, for methods that cannot go through `testGenes`. `status` has an entry for each of `genes`, and
 * `results` a row for each that is "ok" there. The others get missing values.
 */
export async function spatialGeneTable<Row extends SpatialGeneRow>(
  control: Control,
  genes: Table,
  status: readonly string[],
  results: Table<object>,
): Promise<Table<Row>> {
  let [tested, skipped] = [0, results.length];
  const rows = Int32Array.from(status, (word) => (word === "ok" ? tested++ : skipped++));
  const all = Table.concat([results, new Table({}, skipped - results.length)]).pick(rows);
  const [pval, found] = [all.numbers("pval"), all.strings("status")];
  return new Table<Row>([
    ...Object.entries({
      gene: genes.strings("symbol"),
      statistic: all.numbers("statistic"),
      pval,
      padj: await adjustPValues(pval, { signal: control.options.signal }),
      status: status.map((word, gene) => (word === "ok" ? found[gene] : word)),
      geneId: genes.strings("id"),
    }),
    ...all.without("statistic", "pval", "status").columns,
  ]);
}

export interface TestSettings<Shared> extends Partial<Resolved<typeof spatialGeneRules>> {
  control: Control;
  /** The values to test: every gene of the Dataset, and whichever cells the method uses. */
  matrix: Matrix;
  /**
   * All else that the test needs, with every option that shapes a result. It goes to each worker once, and a
   * checkpoint is refused when it changes. Typed arrays, graphs, embeddings and plain objects can be sent.
   */
  shared: Shared;
  /** As for `mapGenes`. */
  identity?: object;
  /** Some seconds of work: the unit of a back end and of a checkpoint. It must depend on the data alone. */
  genesPerTask: number;
  /** A status for a gene (by its index in the Dataset) that the method leaves out, such as "filtered". */
  skip?(gene: number): string | undefined;
}

async function runTest<Shared>(
  test: SpatialTest<Shared>,
  matrix: Matrix,
  genes: Table,
  { control, shared, identity, genesPerTask, backend, checkpoint, retries, timeout }: TestSettings<Shared>,
): Promise<Table<object>> {
  // Without a back end or a checkpoint there is no call for tasks, and the kernels use all threads anyway.
  if (matrix.nGenes === 0 || !(backend ?? registeredBackend() ?? checkpoint ?? timeout))
    return new Table(await test.run({ matrix, ...identify(genes), shared, control }));
  const data = new Dataset({ layers: { values: matrix }, genes: genes.select("id", "symbol", "index") });
  return mapGenes(test.task, data, { control, shared, identity, genesPerTask, backend, checkpoint, retries, timeout });
}

/**
 * Tests the chosen genes here, or on the back end. Constant genes never reach the test, which may therefore be given
 * no genes at all, and must then return its columns empty.
 */
export async function testGenes<Row extends SpatialGeneRow, Shared>(
  test: SpatialTest<Shared>,
  data: Dataset,
  settings: TestSettings<Shared>,
): Promise<Table<Row>> {
  const { control, matrix, skip } = settings;
  const chosen = chooseGenes(control.step, data, settings.genes);
  const screened = await control.part(0, 0.02, () => screenGenes(control, matrix.selectGenes(chosen)));
  const status = screened.map((word, at) => (word === "ok" ? (skip?.(chosen[at]) ?? word) : word));
  const tested = gather(
    chosen,
    indicesWhere(chosen.length, (at) => status[at] === "ok"),
  );
  const results = await control.part(0.02, 1, () =>
    runTest(test, matrix.selectGenes(tested), data.genes.pick(tested).with({ index: tested }), settings),
  );
  return spatialGeneTable(control, data.genes.pick(chosen), status, results);
}
