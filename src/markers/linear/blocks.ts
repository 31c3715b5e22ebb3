// Testing within blocks of cells, and joining the results.
import { gather, indicesWhere, membersOf, sumOf } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import type { Control } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Level } from "../../data/factor.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Table } from "../../data/table.ts";
import { type CombineMethod, combineLogP } from "../../engine/numerics/combine-p.ts";
import { dense } from "../../engine/numerics/dense.ts";
import type { Scope } from "../../engine/scope.ts";
import { designFault, factorDesign, loneRows } from "./design.ts";
import { type GeneTests, testGenes } from "./least-squares.ts";

export interface Block {
  /** Absent where all cells are one block. */
  level?: Level;
  cells: Int32Array;
  design: Table;
}

export interface TestedBlock extends Block, GeneTests {
  /** The cells that are groups of one. */
  lone: Int32Array;
}

interface SkippedBlock extends Block {
  fault: string;
}

/** Splits the `whole` by a column of `cells`, or by labels. Cells without one are left out, and counted in a warning. */
export function splitIntoBlocks(control: Control, whole: Block, cells: Table, block: string | Column): Block[] {
  const all = typeof block === "string" ? cells.factor(block) : cells.with({ block }).factor("block");
  const { codes, levels } = all.pick(whole.cells);
  const labelled = indicesWhere(codes.length, (row) => codes[row] >= 0 && levels[codes[row]] !== "");
  if (labelled.length < codes.length)
    control.warn(
      `No block for ${plural(codes.length - labelled.length, "cell")}, which the test leaves out. Label them to use them.`,
    );
  return membersOf(codes, levels.length, labelled).flatMap((rows, code) =>
    rows.length > 0 ? [{ level: levels[code], cells: gather(whole.cells, rows), design: whole.design.pick(rows) }] : [],
  );
}

/** A block whose design cannot be fitted is skipped, unless all are. */
export async function testBlocks(
  scope: Scope,
  matrix: Matrix,
  blocks: readonly Block[],
  contrasts: readonly Float64Array[],
) {
  const { control } = scope;
  const tested: TestedBlock[] = [];
  const skipped: SkippedBlock[] = [];
  async function test(block: Block): Promise<void> {
    const design = await factorDesign(scope, block.design);
    const fault = designFault(design);
    if (fault) skipped.push({ ...block, fault });
    else {
      const tests = await testGenes(scope, matrix.selectCells(block.cells), design, contrasts);
      tested.push({ ...block, ...tests, lone: gather(block.cells, loneRows(design)) });
    }
  }
  for (const [index, block] of blocks.entries())
    await control.part(index / blocks.length, (index + 1) / blocks.length, () => scope.temporary(() => test(block)));
  if (tested.length > 0) return { tested, skipped };

  const { level, fault } = skipped[0] ?? { fault: "no cell has a block. Fill in the labels, or leave out block." };
  const where = level === undefined ? "" : `no block can be fitted. In ${describe(level)}, `;
  throw new CytosolError("BAD_DATA", `${control.step}: ${where}${fault}`);
}

export function warnOfSkipped(control: Control, skipped: readonly SkippedBlock[]): void {
  if (skipped.length === 0) return;
  const [{ level, fault }] = skipped;
  const levels = listSome(skipped.map((block) => block.level));
  control.warn(`Left out ${plural(skipped.length, "block")}: ${levels}. In ${describe(level)}, ${fault}`);
}

function weightedMean(scope: Scope, parts: readonly Float64Array[], weights: readonly number[]): Float64Array {
  const { length } = parts[0];
  const total = sumOf(weights);
  const y = scope.f64(length);
  for (const [index, part] of parts.entries())
    scope.briefly(() => scope.call("addScaled", { y, factor: weights[index] / total, x: scope.put(part), length }));
  return scope.take(y);
}

/** Effects are weighted means, and p-values are combined. The mean expression is over all tested cells. */
export async function combineBlocks(
  scope: Scope,
  blocks: readonly TestedBlock[],
  { equalWeights, combine, minProp }: { equalWeights: boolean; combine: CombineMethod; minProp: number },
): Promise<Omit<GeneTests, "statistic">> {
  const sizes = blocks.map(({ cells }) => cells.length);
  const weights = equalWeights ? sizes.map(() => 1) : sizes;
  const nGenes = blocks[0].logP.length;
  const all = dense(scope.f64(blocks.length * nGenes), blocks.length, nGenes);
  for (const [index, { logP }] of blocks.entries()) all.values.view().set(logP, index * nGenes);
  const partsOf = (name: "means" | "effects") => blocks.map((block) => block[name]);
  return {
    means: weightedMean(scope, partsOf("means"), sizes),
    effects: weightedMean(scope, partsOf("effects"), weights),
    logP: scope.take(await combineLogP(scope, all, combine, { weights, minProp })),
  };
}
