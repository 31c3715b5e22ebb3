// Runs the kernels of the pairwise tests.
import { CytosolError } from "../../data/errors.ts";
import { formatBytes, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import { none } from "../../engine/arguments.ts";
import { forEachGeneBlock, hasWideValues } from "../../engine/gene-blocks.ts";
import { COMBINE_METHODS } from "../../engine/numerics/combine-p.ts";
import { mapF64 } from "../../engine/numerics/elementwise.ts";
import { sortScratchBytes } from "../../engine/numerics/sort.ts";
import { aside, rangeOf } from "../../engine/numerics/steps.ts";
import type { Scope } from "../../engine/scope.ts";
import type { Span } from "../../engine/workspace.ts";
import { DIRECTIONS, type TestSettings } from "./options.ts";
import type { Strata } from "./strata.ts";

/** In the order of `Field` in assembly/markers/pairwise.ts. */
const SUMMARY_FIELDS = ["avgExpr", "logFC", "statistic", "pctIn", "pctOut", "effect"] as const;
const COMBINATIONS = { any: "simes", some: "holm-min", all: "berger" } as const;
const TESTS_PER_CALL = 1 << 16;
/** What a gene and group take besides their comparisons. */
const BYTES_PER_ROW = 120;

type Numbers = Record<(typeof SUMMARY_FIELDS)[number] | "pval" | "padj" | "logP" | "logPadj", Float64Array>;

/** Each array has a value for each row: group by group, and within a group from the best marker on. */
export interface Comparison extends Numbers {
  gene: Int32Array;
  versus: Int32Array;
  top?: Float64Array;
  /** For each other group, if they were asked for. */
  pairEffects: Float64Array[];
  pairLogP: Float64Array[];
}

function reserveResults(scope: Scope, nGenes: number, nGroups: number, { combine, pairs }: TestSettings) {
  const rows = nGroups * nGenes;
  const kept = { logP: combine === "any" || pairs === "tests", effects: pairs !== "none" };
  const bytes = rows * (BYTES_PER_ROW + 8 * nGroups * (Number(kept.logP) + Number(kept.effects)));
  if (bytes > 0.9 * scope.freeBytes) {
    throw new CytosolError(
      "OUT_OF_MEMORY",
      `${scope.control.step}: every pair of ${plural(nGroups, "group")} for ${plural(nGenes, "gene")} would take ${formatBytes(bytes)}. ` +
        'Check that the labels are groups and not barcodes or measurements, select fewer genes, or set pairs to "none" and combine to "some".',
    );
  }
  return {
    summaries: scope.reserve(Float64Array, SUMMARY_FIELDS.length * rows),
    logP: scope.reserve(Float64Array, rows),
    versus: scope.reserve(Int32Array, rows),
    allLogP: kept.logP ? scope.reserve(Float64Array, nGroups * rows) : undefined,
    allEffects: kept.effects ? scope.reserve(Float64Array, nGroups * rows) : undefined,
  };
}

function reserveScratch(scope: Scope, matrix: Matrix, { nGroups, nBlocks }: Strata, { test, lfc }: TestSettings) {
  const { nCells } = matrix;
  const byRanks = test === "wilcoxon";
  const bytes = (length: number) => scope.perThread(Uint8Array, length);
  return {
    stateScratch: bytes(scope.call("comparisonBytes", { nGroups, nBlocks })),
    sweepScratch: byRanks ? bytes(scope.call("sweepBytes", { nCells, nGroups, nBlocks, lfc })) : none,
    sortScratch: byRanks && hasWideValues(matrix) ? bytes(sortScratchBytes(nCells)) : none,
    pairScratch: scope.perThread(Float64Array, nGroups * (2 * nGroups + 1)),
  };
}

export async function compareGroups(
  scope: Scope,
  matrix: Matrix,
  strata: Strata,
  settings: TestSettings,
): Promise<Comparison> {
  const { control } = scope;
  const { nGenes } = matrix;
  const { nGroups, nBlocks } = strata;
  const { combine, lfc, standardize, pairs, minProp = combine === "any" ? 0 : 0.5 } = settings;
  const { summaries, logP, versus, allLogP, allEffects } = reserveResults(scope, nGenes, nGroups, settings);
  const args = {
    ...{ nGenes, nGroups, nBlocks, lfc, standardize, minProp, summaries, logP, versus },
    ...reserveScratch(scope, matrix, strata, settings),
    strata: scope.put(strata.codes),
    sizes: scope.put(strata.sizes),
    direction: DIRECTIONS.indexOf(settings.direction),
    combination: COMBINE_METHODS.indexOf(COMBINATIONS[combine]),
    allLogP: allLogP ?? none,
    allEffects: allEffects ?? none,
  };
  const genesPerCall = Math.min(256, Math.ceil(TESTS_PER_CALL / (nBlocks * nGroups * nGroups)));
  await control.part(0, 0.85, () => forEachGeneBlock(scope, matrix, "pairwiseTests", args, { genesPerCall }));

  const nRows = logP.length;
  const eachGroup = { count: nGroups, chunkSize: 1 };
  const order = scope.reserve(Int32Array, nRows);
  const sorting = { nGenes, order, sortScratch: scope.perThread(Uint8Array, sortScratchBytes(nGenes)) };
  const logPadj = scope.reserve(Float64Array, nRows);
  await control.part(0.85, 0.87, () => scope.parallel("pairwiseFdr", eachGroup, { ...sorting, logP, logPadj }));
  const top = combine === "any" ? scope.reserve(Float64Array, nRows) : undefined;
  if (top && allLogP) {
    const ranking = { ...sorting, nGroups, minProp, allLogP, top, ranks: scope.perThread(Int32Array, nRows) };
    await control.part(0.87, 0.97, () => scope.parallel("pairwiseTop", eachGroup, ranking));
  }
  const shownLogP = pairs === "tests" ? allLogP : undefined;
  const arranging = { nGenes, nGroups, order, scratch: scope.perThread(Float64Array, nGenes) };
  const others = scope.putAs(Float64Array, versus.view());
  for (const values of [summaries, logP, logPadj, others, top, allEffects, shownLogP]) {
    if (!values) continue;
    const lines = rangeOf(values.length / Math.max(1, nGenes), 2 * nGenes);
    await aside(scope, () => scope.parallel("pairwiseArrange", lines, { ...arranging, values }));
  }
  const pval = await control.part(0.97, 0.98, () => mapF64(scope, "exp", logP));
  const padj = await control.part(0.98, 0.99, () => mapF64(scope, "exp", logPadj));

  const part = (all: Span<Float64Array>, at: number) => scope.take(all.slice(at * nRows, (at + 1) * nRows));
  const byOther = (all?: Span<Float64Array>) => (all ? Array.from({ length: nGroups }, (_, at) => part(all, at)) : []);
  const numbers = [
    ...SUMMARY_FIELDS.map((name, at) => [name, part(summaries, at)]),
    ...Object.entries({ pval, padj, logP, logPadj }).map(([name, values]) => [name, scope.take(values)]),
  ];
  return {
    ...(Object.fromEntries(numbers) as Numbers),
    gene: scope.take(order),
    versus: new Int32Array(others.view()),
    top: top && scope.take(top),
    pairEffects: byOther(allEffects),
    pairLogP: byOther(shownLogP),
  };
}
