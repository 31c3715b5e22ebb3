import type { ControlOptions } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import type { Factor } from "../data/factor.ts";
import { describe, plural } from "../data/format.ts";
import { integer, listOf, oneOf, optional, type Resolved, type Rules, resolveOptions, text } from "../data/options.ts";
import type { Table } from "../data/table.ts";
import { compute } from "../engine/compute.ts";
import { block, copyOf, type Dense, dense, transposed } from "../engine/numerics/dense.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import { multiply } from "../engine/numerics/product.ts";
import { leastSquares, qr } from "../engine/numerics/qr.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { type Design, designRule, factorDesign, putDesign } from "../markers/linear/design.ts";
import { CORRECTIONS, type Correction, confoundingMessage, isConfounded, isNested } from "./confounding.ts";
import {
  columnsRule,
  completeDesign,
  designRecord,
  labelsOf,
  requireBatches,
  requireComplete,
  sumToZeroColumns,
} from "./labels.ts";
import { controlGenes, ruvFitter, tooManyFactors } from "./ruv.ts";
import { CORRECTED, defaultLayer, putValues, requireRegions, subtract, takeValues, type Unwanted } from "./values.ts";

export interface RemoveBatchEffectsOptions extends ControlOptions {
  /**
   * "RUV4" (default) is standR's estimator, which never moves the groups' means. "publishedRUV4" is the ruv package's,
   * which can. "RUVg" needs no design. "limma" subtracts each named batch's effect, and needs no controls.
   */
  method?: Correction;
  /** The biology to keep, such as "~ disease + region". Both RUV-4s need it. An intercept is added. */
  design?: Design;
  /** The columns that name the batches. "limma" removes them; the others only warn if the design is confounded. */
  batch?: string | readonly string[];
  /** For "limma": columns of numbers to remove as well. */
  covariates?: readonly string[];
  /** The number of unwanted factors, which all but "limma" need. `tuneCorrection` suggests one. */
  k?: number;
  /** Ids or symbols. Default: those that `findControlGenes` chose. */
  controls?: readonly string[];
  /** Default: "normalized" if there is such a layer, else "logCpm". "RUVg" also takes "counts", and then gives counts. */
  layer?: string;
  /** The layer to add. Default "corrected". The factors become the columns `correctedW1` and so on. */
  key?: string;
}

const STEP = "removeBatchEffects";

const rules = {
  method: oneOf(...CORRECTIONS).or("RUV4"),
  design: optional(designRule()),
  batch: optional(columnsRule()),
  covariates: optional(listOf(text())),
  k: optional(integer({ min: 1 })),
  controls: optional(listOf(text())),
  layer: optional(text()),
  key: text().or(CORRECTED),
} satisfies Rules<RemoveBatchEffectsOptions>;

/** The columns of the regions that hold the unwanted factors of a corrected layer. */
export function factorColumns({ cells }: Dataset, key = CORRECTED): string[] {
  return cells.names.filter((name) => name.startsWith(`${key}W`) && /^\d+$/.test(name.slice(key.length + 1)));
}

function checkChoices({ method, design, batch, covariates, k, controls }: Resolved<typeof rules>): void {
  const misuse = (message: string) => new CytosolError("BAD_OPTION", `${STEP}: ${describe(method)} ${message}`);
  if (method === "limma") {
    if (k !== undefined || controls) throw misuse("takes neither k nor controls. Leave them out.");
    if (batch === undefined && !covariates?.length) throw misuse("needs batch or covariates: what to remove.");
    return;
  }
  if (covariates) throw misuse('takes no covariates. Leave them out, or use "limma".');
  if (k === undefined) throw misuse("needs k, the number of unwanted factors. tuneCorrection suggests one.");
  if (method !== "RUVg" && design === undefined) throw misuse('needs design: the biology to keep, such as "~ group".');
}

function unwantedColumns(data: Dataset, batches: [string, Factor][], covariates: readonly string[]) {
  return [
    ...batches.flatMap(([name, labels]) => sumToZeroColumns(name, labels)),
    ...covariates.map((name): [string, Float64Array] => {
      const values = data.cells.numbers(name);
      requireComplete(STEP, data, `the column ${describe(name)}`, (region) => !Number.isFinite(values[region]));
      return [`covariate: ${name}`, values];
    }),
  ];
}

/**
 * Least squares on the design and then the batches. A column that earlier ones explain has no effect. The coefficients
 * are linear in the values, so they come from one product with the fits of the unit vectors.
 */
export async function fitBatches(scope: Scope, values: Dense, design: Table, columns: [string, Float64Array][]) {
  const all = putDesign(scope, design.with(columns));
  const { rows: size } = all;
  const identity = dense(scope.f64(size * size), size, size);
  scope.call("setIdentity", { a: identity.values, size });
  const { coefficients } = await aside(scope, async () => leastSquares(scope, await qr(scope, all), identity));
  coefficients.values.view().set(coefficients.values.view().map((estimate) => estimate || 0));
  const removed = (matrix: Dense) => block(matrix, [0, size], [design.names.length, all.columns]);
  const effects = await multiply(scope, transposed(removed(coefficients)), values);
  return { factors: removed(all), effects } satisfies Unwanted;
}

/** Runs `work` on ln(1 + count). Whole counts become whole again, and none negative. */
async function onLogCounts<Result>(scope: Scope, { values }: Dense, work: () => Promise<Result>): Promise<Result> {
  const isWhole = values.view().every(Number.isInteger);
  const apply = (name: "log" | "exp") =>
    scope.temporary(async () => values.view().set((await aside(scope, () => mapF64(scope, name, values))).view()));
  values.view().set(values.view().map((count) => count + 1));
  await apply("log");
  const result = await work();
  await apply("exp");
  values.view().set(values.view().map((value) => Math.max(0, isWhole ? Math.round(value - 1) : value - 1)));
  return result;
}

/** The columns of labels that a formula names, and that are the same throughout each batch. */
function nestedColumns({ cells }: Dataset, design: Design | undefined, batches: Factor): string[] {
  const words = typeof design === "string" ? design.split(/`([^`]*)`|[^\p{L}\p{N}_.`]+/u) : [];
  return cells.names.filter((name) => words.includes(name) && isNested(batches, labelsOf(cells, name)));
}

/**
 * Adds a layer without the batch effects, in 64-bit floats, as standR's geomxBatchCorrection. It is for pictures and
 * clusters. To test genes, give `voom` the counts, with the unwanted factors or the batches in its design.
 */
export async function removeBatchEffects(data: Dataset, options: RemoveBatchEffectsOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  checkChoices(settings);
  const { method, covariates = [], k = 0, key, layer = defaultLayer(STEP, data) } = settings;
  const kind = method === "RUVg" && layer === "counts" ? "counts" : "log";
  const matrix = requireRegions(STEP, data, layer, kind, 2);
  const design = completeDesign(STEP, data, settings.design ?? "~ 1");
  const batches = [...new Set([settings.batch ?? []].flat())].map((name): [string, Factor] => [
    name,
    requireBatches(STEP, data, name),
  ]);
  const columns = method === "limma" ? unwantedColumns(data, batches, covariates) : [];
  const controls = method === "limma" ? new Int32Array() : controlGenes(STEP, data, settings.controls);

  const { corrected, factors, confounded } = await compute(control, async (scope) => {
    const confounded = [];
    for (const batch of batches) if (await isConfounded(scope, design, ...batch)) confounded.push(batch);
    const values = await putValues(scope, matrix);
    async function correct(): Promise<Float64Array[]> {
      if (method === "limma") {
        if (columns.length > 0) await subtract(scope, values, await fitBatches(scope, values, design, columns));
        return [];
      }
      const { basis } = await factorDesign(scope, design);
      const fit = await control.part(0, 0.9, () => ruvFitter(scope, values, { controls, basis, most: k })(method));
      const isPossible = method === "RUVg" ? fit.maxK > 0 : fit.maxK === k;
      const unwanted = isPossible && (await aside(scope, () => fit.unwanted(fit.maxK)));
      if (!unwanted) throw tooManyFactors(STEP, k, data.nCells, controls.length);
      await control.part(0.9, 1, () => subtract(scope, values, unwanted));
      const { values: all, rows, columns: length } = await copyOf(scope, transposed(unwanted.factors));
      return Array.from({ length: rows }, (_, row) => scope.take(all.slice(row * length, (row + 1) * length)));
    }
    const factors = await (kind === "counts" ? onLogCounts(scope, values, correct) : correct());
    return { corrected: takeValues(scope, values, kind), factors, confounded };
  });
  control.progress(1);
  for (const [name, labels] of confounded)
    control.warn(confoundingMessage(name, method, nestedColumns(data, settings.design, labels)));
  if (factors.length < k)
    control.warn(`The controls vary in only ${plural(factors.length, "direction")}, so as many are removed, not ${k}.`);
  if (method === "limma" && columns.length === 0) control.warn("There is only one batch, so nothing was removed.");

  const cells = data.cells
    .without(...factorColumns(data, key))
    .with(factors.map((factor, at) => [`${key}W${at + 1}`, factor] as const));
  return data.with({ layers: { ...data.layers, [key]: corrected }, cells }).withStep(STEP, {
    ...settings,
    design: designRecord(settings.design),
    k: factors.length || undefined,
    controls: controls.length || undefined,
    layer,
  });
}
