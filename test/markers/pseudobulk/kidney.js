// The GeoMx kidney counts at the stages of reference/standr.
import { Dataset, denseMatrix } from "../../../src/index.ts";
import { readLines, readReference } from "../../support/shared.js";

let made;

/** `all` is 18,503 genes × 231 regions, and `kept` the 18,382 × 223 that pass standR's QC. */
export function kidney() {
  if (made) return made;
  const [[, ...barcode], ...rows] = readLines("data/geomx-dkd/Kidney_Raw_TargetCountMatrix.txt.gz")
    .filter((line) => !line.startsWith("NegProbe"))
    .map((line) => line.trimEnd().split("\t"));
  const values = new Float64Array(barcode.length * rows.length);
  for (const [gene, row] of rows.entries())
    for (let region = 0; region < barcode.length; region++)
      values[region * rows.length + gene] = Number(row[region + 1]);
  const regions = readReference("standr/qc_rois.tsv");
  const all = new Dataset({
    counts: denseMatrix({ nCells: barcode.length, nGenes: rows.length, values }),
    cells: { barcode, biology: regions.map((region) => region.biology) },
    genes: { id: rows.map((row) => row[0]) },
  });
  const removed = new Set(readReference("standr/qc_removed_genes.tsv").map(({ gene }) => gene));
  const kept = all.filterGenes(({ id }) => !removed.has(id)).filterCells((_, at) => regions[at].kept === "TRUE");
  made = { all, kept };
  return made;
}
