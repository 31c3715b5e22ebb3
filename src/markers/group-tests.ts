// `findMarkers`, one group at a time. A checkpoint sees only the inputs: what the groups share is derived from those,
// once by each worker.
import { gather, indicesWhere, mapRecord, membersOf, range } from "../data/arrays.ts";
import { type Column, pickColumn } from "../data/column.ts";
import { Control } from "../data/control.ts";
import { Factor } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import type { Resolved } from "../data/options.ts";
import { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import type { Scope } from "../engine/scope.ts";
import type { Context } from "../parallel/context.ts";
import { defineTask, settleTasks, type taskRules } from "../parallel/methods.ts";
import { throwIfFailed, valuesOf } from "../parallel/outcomes.ts";
import { Random } from "../parallel/random.ts";
import { registeredBackend } from "../parallel/registry.ts";
import type { Comparisons } from "./comparisons.ts";
import { type Effects, type Filters, type FoldChange, groupEffects, passingGenes } from "./effects.ts";
import { toTerms } from "./mast/design.ts";
import { hurdleTest, withNulls } from "./mast/hurdle.ts";
import { rankSums } from "./rank-sums.ts";

export type MarkerTest = "wilcoxon" | "mast";

export interface Study extends Comparisons {
  test: MarkerTest;
  foldChange: FoldChange;
  filters: Filters;
  maxCells: number | undefined;
  seed: number;
}

/** Tests some ascending genes in one group. */
type Tester = (scope: Scope, group: number, genes: Int32Array) => Promise<Record<string, Column>>;
/** Does the work that all groups share, for all the ascending genes that any of them tests. */
type Preparation = (scope: Scope, comparisons: Comparisons, genes: Int32Array) => Promise<Tester>;

const prepareWilcoxon: Preparation = async (scope, { matrix, labels }, all) => {
  const { statistic, pval, auc } = await rankSums(scope, matrix.selectGenes(all), labels);
  const columns = mapRecord({ statistic, pval, auc }, (span) => scope.take(span));
  const placeOf = new Int32Array(matrix.nGenes);
  for (const [place, gene] of all.entries()) placeOf[gene] = place;
  return async (_, group, genes) => {
    const rows = genes.map((gene) => group * all.length + placeOf[gene]);
    return mapRecord(columns, (column) => pickColumn(column, rows));
  };
};

const prepareMast: Preparation = async (scope, { matrix, labels, covariates }, all) => {
  const model = await withNulls(scope, { matrix, terms: toTerms(covariates, matrix.nCells) }, all);
  const members = membersOf(labels.codes, labels.levels.length);
  return (later, group, genes) => hurdleTest(later, model, members[group], genes);
};

const PREPARATIONS: Record<MarkerTest, Preparation> = { wilcoxon: prepareWilcoxon, mast: prepareMast };

/** At most `maxCells` of a group, which gets the code 0, and as many of the rest. */
function subsample({ matrix, labels, covariates, maxCells, seed }: Study, group: number): Comparisons {
  const random = new Random(seed, group);
  const sides = labels.codes.map((code) => Number(code !== group));
  const drawn = membersOf(sides, 2).flatMap((cells) => random.shuffle(cells).slice(0, maxCells));
  const cells = Int32Array.from(drawn).sort();
  return {
    matrix: matrix.selectCells(cells),
    labels: new Factor(gather(sides, cells), [0, 1]),
    tested: [0],
    covariates: covariates.map((values) => gather(values, cells)),
  };
}

/** Subsamples share nothing, since each group has its own cells. */
function onSubsamples(study: Study): Tester {
  return async (scope, group, genes) => {
    const prepare = () => PREPARATIONS[study.test](scope, subsample(study, group), genes);
    const tester = await scope.control.part(0, 0.7, prepare);
    return scope.control.part(0.7, 1, () => tester(scope, 0, genes));
  };
}

interface Prepared {
  effects: Effects[];
  tester: Tester;
}

async function prepare(scope: Scope, study: Study): Promise<Prepared> {
  const { matrix, labels, filters } = study;
  const effects = await scope.control.part(0, 0.3, () => groupEffects(scope, matrix, labels, study.foldChange));
  if (study.maxCells !== undefined) return { effects, tester: onSubsamples(study) };
  const isTested = new Uint8Array(matrix.nGenes);
  for (const group of study.tested) for (const gene of passingGenes(effects[group], filters)) isTested[gene] = 1;
  const genes = indicesWhere(matrix.nGenes, (gene) => isTested[gene]);
  return { effects, tester: await scope.control.part(0.3, 1, () => PREPARATIONS[study.test](scope, study, genes)) };
}

/** A row for each gene that passes the filters, whose index is in the column `gene`. */
async function testGroup(scope: Scope, { effects, tester }: Prepared, study: Study, group: number): Promise<Table> {
  const gene = passingGenes(effects[group], study.filters);
  const passing = mapRecord(effects[group], (values) => gather(values, gene));
  return new Table({ gene, ...passing, ...(await tester(scope, group, gene)) });
}

const preparedFor = new WeakMap<Study, Prepared>();

function runTask(group: number, { shared: study, control: given, progress }: Context<Study>): Promise<Table> {
  const control = new Control("findMarkers", { ...given, onProgress: ({ fraction }) => progress(fraction) });
  return compute(control, async (scope) => {
    const share = preparedFor.has(study) ? 0 : 0.7;
    const prepared = preparedFor.get(study) ?? (await control.part(0, share, () => prepare(scope, study)));
    preparedFor.set(study, prepared);
    return control.part(share, 1, () => testGroup(scope, prepared, study, group));
  });
}

const task = /* @__PURE__ */ defineTask("findMarkers/1", runTask);

/** Without a back end or a checkpoint there is no call for tasks, which would copy the matrix. */
function testHere(control: Control, study: Study): Promise<Table[]> {
  const { tested } = study;
  const share = study.test === "wilcoxon" && study.maxCells === undefined ? 0.95 : 3 / (3 + tested.length);
  const reached = (done: number) => share + ((1 - share) * done) / tested.length;
  return compute(control, async (scope) => {
    const prepared = await control.part(0, share, () => scope.temporary(() => prepare(scope, study)));
    const tables: Table[] = [];
    for (const index of range(0, tested.length)) {
      const test = () => scope.temporary(() => testGroup(scope, prepared, study, tested[index]));
      tables.push(await control.part(reached(index), index + 1 < tested.length ? reached(index + 1) : 1, test));
      await scope.pause();
    }
    return tables;
  });
}

/** The table of each tested group. */
export async function testGroups(control: Control, study: Study, tasks: Resolved<typeof taskRules>): Promise<Table[]> {
  const { backend = registeredBackend(), checkpoint, retries, timeout } = tasks;
  if (!(backend || checkpoint || retries || timeout)) return testHere(control, study);
  const label = (index: number) => `group ${describe(study.labels.levels[study.tested[index]])}`;
  const results = await settleTasks(task, study.tested, { ...tasks, control, shared: study, label });
  throwIfFailed(control.step, { results }, label);
  return valuesOf(results);
}
