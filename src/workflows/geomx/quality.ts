// The workflow's QC: which genes and regions go on.
import { indicesWhere } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe, formatCount, listSome, plural } from "../../data/format.ts";
import { median } from "../../data/order-statistics.ts";
import { Table } from "../../data/table.ts";
import { labelsOf, nameRegions } from "../../geomx/labels.ts";
import { regionQc } from "../../geomx/qc.ts";
import { groupFormula, MISSING_LEVEL } from "./groups.ts";
import type { Settings } from "./options.ts";

const MIN_REGIONS = 3;
/** A region below this share of the median total is worth a warning, unless the user has set a limit. */
const SHALLOW = 0.1;

function warnOfUnlabelled(data: Dataset, { control, biology }: Settings): void {
  const columns = [biology].flat();
  const labels = columns.map((column) => labelsOf(data.cells, column));
  const unlabelled = indicesWhere(data.nCells, (region) => labels.every(({ codes }) => codes[region] < 0));
  if (unlabelled.length === 0) return;
  control.warn(
    `There is no ${columns.map(describe).join(" or ")} for ${nameRegions(data, unlabelled)}. They make a group of their own, as ${MISSING_LEVEL}: fill in their values to use them.`,
  );
}

/** Labels are typed by hand, and "Tumour" beside "tumour " would split a group unnoticed. */
function warnOfMisspellings({ cells }: Dataset, { control, batch, biology }: Settings): void {
  for (const column of [batch, biology].flat()) {
    const levels = labelsOf(cells, column).levels.filter((level) => typeof level === "string");
    const plain = levels.map((level) =>
      level
        .normalize("NFKC")
        .toLowerCase()
        .replace(/\s+|\.$/g, ""),
    );
    const alike = levels.filter((_, at) => plain.indexOf(plain[at]) !== plain.lastIndexOf(plain[at]));
    if (alike.length > 0)
      control.warn(
        `The column ${describe(column)} has ${listSome(alike)}, which are taken as different. If some mean the same, spell them alike.`,
      );
  }
}

/** `regions` has every region, with `keep` and the `reason` why not. */
export async function checkQuality(input: Dataset, groupBy: string, settings: Settings) {
  const { control, batch, minCounts, lowCount, lowShare, qcByGroup } = settings;
  const design = qcByGroup ? groupFormula(input.cells, groupBy) : undefined;
  const checked = await regionQc(input, { ...control.options, lowCount, lowShare, design });
  const totals = checked.cells.numbers("nCounts");
  const batches = labelsOf(checked.cells, batch);
  const reason = Array.from(totals, (total, region) => {
    if (total === 0) return "no counts";
    return total < minCounts ? "few counts" : batches.codes[region] < 0 ? "no batch" : null;
  });
  const whose = (wanted: string | null) => indicesWhere(reason.length, (region) => reason[region] === wanted);
  const [kept, empty, unbatched] = [null, "no counts", "no batch"].map(whose);
  if (empty.length > 0) control.warn(`Left out ${nameRegions(checked, empty)} without any counts.`);
  if (unbatched.length > 0)
    control.warn(`Left out ${nameRegions(checked, unbatched)} without a ${describe(batch)}. Fill it in to use them.`);
  const typical = median(totals);
  if (kept.length < MIN_REGIONS) {
    const fix = whose("few counts").length > 0 ? "Lower the option minCounts" : "Give more regions";
    throw new CytosolError(
      "BAD_DATA",
      `${control.step} needs at least ${MIN_REGIONS} regions, but can use ${kept.length} of ${plural(input.nCells, "region")}. ${fix}: their median total is ${formatCount(Math.round(typical))}.`,
    );
  }
  const shallow = kept.filter((region) => totals[region] < SHALLOW * typical);
  if (minCounts === 0 && shallow.length > 0) {
    control.warn(
      `Kept ${nameRegions(checked, shallow)} with under a tenth of the median total of ${formatCount(Math.round(typical))} counts. Such regions are mostly background: the option minCounts removes them.`,
    );
  }
  const data = checked.selectCells(kept).with({ history: checked.history }).withStep("filterCells", { minCounts });
  warnOfUnlabelled(data, settings);
  warnOfMisspellings(data, settings);
  const verdicts = { barcode: checked.cells.column("barcode"), keep: reason.map((own) => own === null), reason };
  return { data, regions: new Table(verdicts).with(checked.cells.without("keep", "reason").columns) };
}
