// A whole simulated Visium HD slide, from files to projected clusters and BANKSY domains. No real slide is used.
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { figure, gigabytes, inOwnProcess, printMeasures, small } from "../measure.js";
import { cachePath } from "../paths.js";

const SLIDE = small ? { bins: 20_000, genes: 3000, sketch: 4000 } : { bins: 400_000, genes: 18_000 };
/** The side of the grid of 2 µm bins: a whole capture area has 3,350. */
const SIDE = small ? 400 : 3350;
const WORK = new URL("visium-hd/work.js", import.meta.url);
const count = (value) => value.toLocaleString("en");
const percent = (share) => `${figure(100 * share)}%`;

const folder = cachePath("data", `visium-hd-${SLIDE.bins}`);
if (!existsSync(folder)) {
  console.error(`Writing ${folder}`);
  const partial = `${folder}.partial`;
  rmSync(partial, { recursive: true, force: true });
  const { result: truth } = inOwnProcess(WORK, "makeSlide", { ...SLIDE, folder: partial });
  writeFileSync(join(partial, "truth.json"), JSON.stringify(truth));
  renameSync(partial, folder);
}

const { nonzeros } = JSON.parse(readFileSync(join(folder, "truth.json"), "utf8"));
const { result, peakBytes } = inOwnProcess(WORK, "analyzeSlide", { ...SLIDE, folder });
const { markers, ...steps } = result.seconds;
const total = Object.values(steps).reduce((sum, seconds) => sum + seconds);
const summed = inOwnProcess(WORK, "rebinSlide", { side: SIDE });

printMeasures([
  [
    `Files to projected clusters and domains: ${count(SLIDE.bins)} simulated bins × ${count(SLIDE.genes)} genes, ${figure(nonzeros / 1e6)} million non-zeros`,
    `${figure(total)} s`,
    "",
    "",
    "300 s",
  ],
  ...Object.entries(steps).map(([step, seconds]) => [`Of that, ${step}`, `${figure(seconds)} s`]),
  ["Markers, in addition", `${figure(markers)} s`],
  ["Peak memory, with the markers", gigabytes(peakBytes), "", "", "6 GB"],
  [`Adjusted Rand index of ${result.clusters} clusters against 13 types`, figure(result.clusterAgreement)],
  [`The same of ${result.domains} domains against 6`, figure(result.domainAgreement)],
  ["A type of 0.2%: its share of the sketch", percent(result.rareInSketch), "", "", "above 0.2%"],
  ["Its bins that are in its cluster", percent(result.rareRecall)],
  ["That cluster's bins that are of the type", percent(result.rarePrecision)],
  [`Re-binning ${count(SIDE ** 2)} simulated bins of 2 µm, in no order, to 8 µm`, `${figure(summed.result)} s`],
  ["Peak memory, with making them", gigabytes(summed.peakBytes)],
]);
