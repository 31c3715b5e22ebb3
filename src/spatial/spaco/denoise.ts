import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { findGenes, type Selection } from "../../data/lookup.ts";
import { flag, type Rules, resolveOptions, text } from "../../data/options.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { block, transposed } from "../../engine/numerics/dense.ts";
import { multiply } from "../../engine/numerics/product.ts";
import { aside, inSteps } from "../../engine/numerics/steps.ts";
import { screenGenes } from "../genes/frame.ts";
import { type SpatialGraphOptions, spatialGraph, spatialGraphRules } from "../graph/spatial-neighbors.ts";
import { center, linkedSquares, putLinks, smooth, whitenBy } from "./algebra.ts";
import { requireSpaco, SPACO } from "./model.ts";
import { geneProducts, putPoints } from "./products.ts";
import { hasValues, pickGenes, requireValues } from "./values.ts";

export interface DenoiseSpacoOptions extends SpatialGraphOptions, ControlOptions {
  /** Default "spaco". */
  embedding?: string;
  /** Whether all components weigh alike. Default false, as in the original, where the strongest drowns the rest. */
  orthonormal?: boolean;
}

const STEP = "denoiseSpaco";
const rules = {
  ...spatialGraphRules,
  embedding: text().or(SPACO),
  orthonormal: flag().or(false),
} satisfies Rules<DenoiseSpacoOptions>;

/**
 * Some genes rebuilt from the spatial components S as S S' L g, each with deviation 1, and laid out as by `expression`.
 * Any gene comes out smooth, also one of pure noise: ask `testSpaco` first. A constant gene is 0, and one without
 * residuals NaN.
 */
export async function denoiseSpaco(
  data: Dataset,
  genes: string | Selection,
  options: DenoiseSpacoOptions = {},
): Promise<Table<Record<string, number>>> {
  const { control, embedding: key, graph: name, sample, orthonormal } = resolveOptions(STEP, options, rules);
  const { embedding, model } = requireSpaco(STEP, data, key);
  const asked = typeof genes === "string" ? [genes] : genes;
  const indices = findGenes(data.genes, asked);
  const distinct = Int32Array.from(new Set(indices));
  const values = pickGenes(requireValues(STEP, data, model.layer), distinct);
  const { nCells } = data;
  const { graph, status } = await control.part(0, 0.1, async () => ({
    graph: await spatialGraph(control, data, { graph: name ?? model.graph, sample: sample ?? model.sample }),
    status: await screenGenes(control, values.matrix),
  }));

  const profiles = new Map<number, Float64Array>();
  await compute(control, async (scope) => {
    const [links, stored] = [await putLinks(scope, graph), putPoints(scope, embedding)];
    const whiten = async () => whitenBy(scope, stored, await linkedSquares(scope, links, stored));
    const components = orthonormal ? await aside(scope, whiten) : stored;
    const basis = center(scope, await smooth(scope, links, components, 1 / nCells));
    const { products } = await aside(scope, () => geneProducts(scope, values, links, basis));
    await inSteps(scope, distinct.length, 1, (at) =>
      scope.temporary(async () => {
        const rebuilt = await multiply(
          scope,
          components,
          transposed(block(products, [at, at + 1], [0, basis.columns])),
        );
        const profile = scope.take(rebuilt.values);
        const { values: x } = center(scope, rebuilt);
        const deviation = Math.sqrt(scope.call("dot", { x, y: x, length: nCells }) / (nCells - 1));
        const factor = !hasValues(values, at) ? Number.NaN : status[at] === "ok" && deviation > 0 ? 1 / deviation : 0;
        profiles.set(
          distinct[at],
          profile.map((value) => value * factor + 0),
        );
      }),
    );
  });
  const ids = data.genes.pick(indices).strings("id");
  return new Table(
    Array.from(
      asked,
      (gene, at) => [typeof gene === "string" ? gene : ids[at], profiles.get(indices[at]) as Float64Array] as const,
    ),
    nCells,
  );
}
