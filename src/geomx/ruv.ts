// Unwanted factors from negative control genes (Gagnon-Bartsch, Jacob and Speed 2013; Risso et al. 2014).
import type { Dataset } from "../data/dataset.ts";
import { CytosolError } from "../data/errors.ts";
import { plural } from "../data/format.ts";
import { findDistinctGenes } from "../data/lookup.ts";
import { block, copyOf, type Dense, transposed } from "../engine/numerics/dense.ts";
import { addProduct, multiply } from "../engine/numerics/product.ts";
import { leastSquares, qr } from "../engine/numerics/qr.ts";
import { aside } from "../engine/numerics/steps.ts";
import type { Scope } from "../engine/scope.ts";
import { gramOf, leadingEigenpairs } from "./components.ts";
import { center, pickGenes, type Unwanted } from "./values.ts";

export const RUV_METHODS = ["RUV4", "publishedRUV4", "RUVg"] as const;
export type RuvMethod = (typeof RUV_METHODS)[number];

interface RuvInput {
  controls: Int32Array;
  /** Orthonormal, and spanning the design with its intercept. RUVg does not use it. */
  basis: Dense;
  /** The largest k that will be asked for. */
  most: number;
}

/** What every k shares. */
export interface RuvFit {
  /** The most factors that the data allows, up to the number asked for. */
  maxK: number;
  /** `undefined` if the controls cannot tell that many factors apart. */
  unwanted(k: number): Promise<Unwanted | undefined>;
}

export function controlGenes(step: string, data: Dataset, given: readonly string[] | undefined): Int32Array {
  if (!given && !data.genes.has("control")) {
    throw new CytosolError(
      "MISSING_STEP",
      `${step} needs negative control genes: call findControlGenes first, or list them in controls.`,
    );
  }
  const marks = given ? [] : data.genes.numbers("control");
  const genes = given ? findDistinctGenes(data.genes, given) : data.genes.where((_, gene) => marks[gene]);
  if (genes.length > 0) return genes;
  throw new CytosolError("BAD_DATA", `${step}: no control gene is left. Call findControlGenes after filtering genes.`);
}

const firstRows = (matrix: Dense, count: number) => block(matrix, [0, count], [0, matrix.columns]);

/** W is the leading left singular vectors of the centred controls. */
async function fitRuvG(scope: Scope, values: Dense, { controls, most }: RuvInput): Promise<RuvFit> {
  const own = await pickGenes(scope, values, controls);
  await center(scope, own);
  const gram = await aside(scope, () => gramOf(scope, own));
  const { vectors } = await aside(scope, () => leadingEigenpairs(scope, gram, most));
  const effects = await multiply(scope, vectors, values);
  return {
    maxK: vectors.rows,
    unwanted: async (k) => ({ factors: transposed(firstRows(vectors, k)), effects: firstRows(effects, k) }),
  };
}

/**
 * With U the leading eigenvectors of the design's residuals Y₀, α = U'Y₀. standR regresses the controls' residuals on
 * their α, which gives a W orthogonal to the design. The published method regresses their centred fitted values on it,
 * and adds U.
 */
async function fitRuv4(
  scope: Scope,
  values: Dense,
  { controls, basis, most }: RuvInput,
): Promise<Record<"RUV4" | "publishedRUV4", RuvFit>> {
  const residuals = { ...values, values: scope.put(values.values.view()) };
  const coordinates = await aside(scope, () => multiply(scope, basis, values));
  await aside(scope, () => addProduct(scope, residuals, [transposed(basis), coordinates], -1));
  const gram = await scope.control.part(0, 0.7, () => gramOf(scope, residuals));
  const room = Math.min(most, values.rows - basis.rows, controls.length);
  const { vectors } = await scope.control.part(0.7, 1, () => leadingEigenpairs(scope, gram, room));
  const effects = await aside(scope, () => multiply(scope, vectors, residuals));
  const controlEffects = await pickGenes(scope, effects, controls);
  const ownResiduals = await pickGenes(scope, residuals, controls);
  const ownFits = await aside(scope, async () =>
    multiply(scope, transposed(basis), await pickGenes(scope, coordinates, controls)),
  );
  await center(scope, ownFits);
  async function unwanted(k: number, published: boolean): Promise<Unwanted | undefined> {
    const factored = await qr(scope, transposed(firstRows(controlEffects, k)));
    if (factored.rank < k) return undefined;
    const { coefficients: factors } = await leastSquares(scope, factored, published ? ownFits : ownResiduals);
    if (published) {
      const { values: x } = await copyOf(scope, transposed(firstRows(vectors, k)));
      scope.call("addScaled", { y: factors.values, factor: 1, x, length: x.length });
    }
    return { factors, effects: firstRows(effects, k) };
  }
  return {
    RUV4: { maxK: vectors.rows, unwanted: (k) => unwanted(k, false) },
    publishedRUV4: { maxK: vectors.rows, unwanted: (k) => unwanted(k, true) },
  };
}

/** Fits any of the methods. The two RUV-4s share their work. */
export function ruvFitter(scope: Scope, values: Dense, input: RuvInput): (method: RuvMethod) => Promise<RuvFit> {
  let ruv4: ReturnType<typeof fitRuv4> | undefined;
  return async (method) => {
    if (method === "RUVg") return fitRuvG(scope, values, input);
    ruv4 ??= fitRuv4(scope, values, input);
    return (await ruv4)[method];
  };
}

export function tooManyFactors(step: string, k: number, nRegions: number, nControls: number): CytosolError {
  return new CytosolError(
    "BAD_DATA",
    `${step} cannot estimate ${plural(k, "unwanted factor")} from ${plural(nControls, "control gene")} in ${plural(nRegions, "region")}, beside the design. Lower k, choose more controls, or keep a simpler design.`,
  );
}
