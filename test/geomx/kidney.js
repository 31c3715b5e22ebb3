// The GeoMx kidney data at the stages of reference/standr.
import { findControlGenes, readGeoMx, regionQc } from "../../src/index.ts";
import { readReference, sharedPath } from "../support/shared.js";

export const FILES = {
  counts: sharedPath("data/geomx-dkd/Kidney_Raw_TargetCountMatrix.txt.gz"),
  samples: sharedPath("data/geomx-dkd/Kidney_Sample_Annotations.txt.gz"),
  features: sharedPath("data/geomx-dkd/Kidney_Feature_Annotations.txt.gz"),
};

export const reference = (name) => readReference(`standr/${name}`);

async function prepare() {
  const { counts, ...tables } = FILES;
  const regions = reference("qc_rois.tsv");
  const all = (await readGeoMx(counts, tables)).withCellColumns({
    regions: regions.map((row) => row.regions),
    biology: regions.map((row) => row.biology),
  });
  const checked = await regionQc(all);
  const deep = checked.filterCells((region) => region.nCounts > 50_000);
  return { all, checked, kept: await findControlGenes(deep, { batch: "SlideName", count: 500 }) };
}

let made;
export function kidney() {
  made ??= prepare();
  return made;
}
