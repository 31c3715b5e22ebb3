import { forEachCellBlock } from "../engine/cell-blocks.ts";
import type { Scope } from "../engine/scope.ts";
import type { Span } from "../engine/workspace.ts";
import type { ScaledMatrix } from "./scaling.ts";

/** Writes Z V into `scores` (cells × vectors), where `directions` has V's columns one after another. Returns V. */
export async function projectOnto(
  scope: Scope,
  { matrix, scaling, nTerms, means, zeros }: Pick<ScaledMatrix, "matrix" | "scaling" | "nTerms" | "means" | "zeros">,
  directions: Span<Float64Array>,
  scores: Span<Float32Array>,
): Promise<Span<Float64Array>> {
  const [nGenes, length] = [means.length, matrix.nGenes];
  const components = directions.length / nGenes;
  const loadings = scope.f64(length * components);
  await scope.temporary(async () => {
    const [vectors, centers] = [scope.f64(components * length), scope.f64(nTerms * components)];
    for (let component = 0; component < components; component++) {
      const x = vectors.slice(component * length, (component + 1) * length);
      x.view().set(directions.view().subarray(component * nGenes, (component + 1) * nGenes));
      if (zeros) scope.call("extendToNodes", { x, zeros: zeros.values, nNodes: zeros.rows, nGenes });
      await scope.pause();
    }
    scope.call("prepareLoadings", { scaling, nGenes: length, components, vectors, loadings, centers });
    const row = scope.perThread(Float64Array, components + 10);
    await forEachCellBlock(scope, matrix, "projectScaled", { scaling, components, loadings, centers, row, scores });
  });
  return loadings.slice(0, nGenes * components);
}
