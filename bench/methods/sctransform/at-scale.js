import { pca, read, sctransform } from "cytosol";
import { timed } from "../../measure.js";

/** The seconds of SCTransform, and of the PCA after it. */
export async function atScale(path) {
  const data = await read(path);
  const first = await timed(() => sctransform(data));
  return [first.seconds, (await timed(() => pca(first.result))).seconds];
}
