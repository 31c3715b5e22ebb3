import { isMissing } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { Factor } from "../data/factor.ts";
import { describe, plural } from "../data/format.ts";
import { findGenes } from "../data/lookup.ts";
import type { Matrix } from "../data/matrix.ts";
import { notFound } from "../data/suggest.ts";
import { forEachGeneBlock } from "../engine/gene-blocks.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";

/** A column of a regression: values by cell, one level of a factor, or a gene's index. */
export type Covariate = { name: string } & (
  | { values: Float64Array }
  | { codes: Int32Array; code: number }
  | { gene: number }
);

export interface Design {
  /** An orthonormal basis of the intercept and the covariates, cells × terms. The intercept is the first term. */
  design: Span<Float64Array>;
  nTerms: number;
  /** The covariates that made a term, and those that earlier ones already explain. */
  used: string[];
  redundant: string[];
}

/** A covariate adds nothing when less than this share of its spread is left after the earlier ones, as in R's lm. */
const COLLINEAR = 1e-7;
const MAX_LEVELS = 500;

function columnCovariates(step: string, data: Dataset, name: string): Covariate[] {
  const column = data.cells.column(name);
  const values = [...column];
  const bad = values.filter((value) => isMissing(value) || value === Infinity || value === -Infinity).length;
  if (bad > 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: ${describe(name)} is missing or infinite in ${plural(bad, "cell")}. Fill it in, or remove those cells.`,
    );
  }
  if (!(column instanceof Factor) && values.every((value) => typeof value !== "string"))
    return [{ name, values: data.cells.numbers(name) }];

  const { codes, levels } = data.cells.factor(name).withoutEmptyLevels();
  if (levels.length > MAX_LEVELS) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: ${describe(name)} has ${plural(levels.length, "different label")}, too many to regress out. If it holds numbers as text, convert them.`,
    );
  }
  return levels.slice(1).map((level, index) => ({ name: `${name}=${level}`, codes, code: index + 1 }));
}

/** Each name is a column of the cells, or else a gene. Labels become one indicator for each level but the first. */
export function findCovariates(step: string, data: Dataset, names: readonly string[]): Covariate[] {
  return names.flatMap((name) => {
    if (data.cells.has(name)) return columnCovariates(step, data, name);
    if (!["id", "symbol"].some((key) => data.genes.strings(key).includes(name)))
      throw notFound("cell column or gene", name, data.cells.names);
    return [{ name, gene: findGenes(data.genes, [name])[0] }];
  });
}

async function writeCovariate(
  scope: Scope,
  matrix: Matrix,
  covariate: Covariate,
  out: Span<Float64Array>,
): Promise<void> {
  if ("values" in covariate) {
    out.view().set(covariate.values);
  } else if ("codes" in covariate) {
    out.view().set(covariate.codes.map((code) => Number(code === covariate.code)));
  } else {
    out.view().fill(0);
    await forEachGeneBlock(scope, matrix.selectGenes([covariate.gene]), "densifyGenes", { out });
  }
}

export async function orthonormalDesign(
  scope: Scope,
  matrix: Matrix,
  covariates: readonly Covariate[],
): Promise<Design> {
  const length = matrix.nCells;
  const design = scope.reserve(Float64Array, length * (covariates.length + 1));
  const [used, redundant]: string[][] = [[], []];
  await scope.temporary(async () => {
    const basis = scope.f64(design.length);
    basis.view().fill(1 / Math.sqrt(length), 0, length);
    for (const covariate of covariates) {
      const count = used.length + 1;
      const x = basis.slice(count * length, (count + 1) * length);
      await writeCovariate(scope, matrix, covariate, x);
      // Measuring from the first cell makes a constant exactly zero, and a large offset harmless.
      const values = x.view();
      for (let cell = length - 1; cell >= 0; cell--) values[cell] -= values[0];
      const spread = Math.sqrt(scope.call("dot", { x, y: x, length }));
      const left = scope.call("orthonormalize", { basis, count, length });
      (left > COLLINEAR * spread ? used : redundant).push(covariate.name);
      await scope.pause();
    }
    const [byTerm, byCell, nTerms] = [basis.view(), design.view(), used.length + 1];
    for (let term = 0; term < nTerms; term++) {
      for (let cell = 0; cell < length; cell++) byCell[cell * nTerms + term] = byTerm[term * length + cell];
    }
  });
  return { design, nTerms: used.length + 1, used, redundant };
}
