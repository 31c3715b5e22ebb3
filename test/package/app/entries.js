// Runs in a user's project, in any runtime: each of the three entries, handing each other their objects.
import { CytosolError, Dataset, qcMetrics, simulate } from "cytosol";
import { parallelMap, threads } from "cytosol/parallel";
import { plotViolin } from "cytosol/plot";

export async function useEveryEntry() {
  const data = await simulate({ cells: 60, genes: 200, types: 2 });
  const measure = (item, { cytosol }) => cytosol.qcMetrics(item);
  const [measured] = await parallelMap([data], measure, { backend: threads(1) });
  const figure = await plotViolin(await qcMetrics(data), { metrics: ["nCounts"], groupBy: "cellType" });
  const failure = await plotViolin(data, { misspelt: true }).catch((error) => error);
  return {
    counts: [...measured.cells.numbers("nCounts")],
    svg: figure.toSvg(),
    pngSignature: String.fromCharCode(...(await figure.toPng({ scale: 1 })).subarray(1, 4)),
    sharesClasses: measured instanceof Dataset && failure instanceof CytosolError,
  };
}
