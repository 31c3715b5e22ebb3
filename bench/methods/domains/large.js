import { banksy, normalize, simulate } from "cytosol";
import { adjustedRandIndex } from "../../../test/support/rand-index.js";
import { timed } from "../../measure.js";

export async function banksyOnBins({ cells, gradient }) {
  const data = await normalize(await simulate({ cells, genes: 2000, depth: 150, layout: "square" }));
  const { result, seconds } = await timed(() => banksy(data, { k: 4, genes: "all", gradient }));
  return {
    seconds,
    index: adjustedRandIndex(result.cells.factor("domain").codes, result.cells.factor("trueDomain").codes),
  };
}
