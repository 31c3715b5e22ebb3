// A small simulated GeoMx study, and naive helpers to check results by.
import { Control } from "../../src/data/control.ts";
import { compute } from "../../src/engine/compute.ts";
import { relativeLogBoxes } from "../../src/geomx/values.ts";
import { readGeoMx, Table } from "../../src/index.ts";
import { seeded } from "../support/numbers.js";

export const rleBoxes = (matrix) => compute(new Control("test"), (scope) => relativeLogBoxes(scope, matrix));

/** The first `CHANGED` genes are four times as high in tumours. */
export const CHANGED = 20;

/**
 * Tumour and stroma alternate on each slide, and each slide shifts the genes along one direction. `counts` is a row for
 * each gene, and `edit` may change it or the `samples` before they become tables.
 */
export function simulateStudy({ seed = 1, slides = [8, 8, 8], nGenes = 300, negatives = ["NegProbe-WTX"], edit } = {}) {
  const random = seeded(seed);
  const samples = slides.flatMap((size, slide) =>
    Array.from({ length: size }, (_, at) => ({
      SegmentDisplayName: `scan ${slide + 1} | ${String(at + 1).padStart(3, "0")} | ${at % 2 ? "PanCK+" : "PanCK-"}`,
      SlideName: `slide ${slide + 1}`,
      tissue: at % 2 ? "tumour" : "stroma",
      arm: slide % 2 ? "treated" : "control",
      slide: slide + 1,
      AOINucleiCount: 50 + random.below(400),
    })),
  );
  const depths = samples.map(({ AOINucleiCount }) => AOINucleiCount / 200);
  const shifts = samples.map(({ slide }) => 0.6 * (slide - (slides.length + 1) / 2) + 0.1 * random.normal());
  const targets = [...Array.from({ length: nGenes }, (_, gene) => `G${gene}`), ...negatives];
  const counts = targets.map((_, gene) => {
    const [level, loading] = [gene < nGenes ? 5 + random.normal() : 1, random.normal() / 2];
    return samples.map(({ tissue }, region) => {
      const change = gene < CHANGED && tissue === "tumour" ? Math.log(4) : 0;
      return Math.round(depths[region] * Math.exp(level + change + loading * shifts[region] + 0.15 * random.normal()));
    });
  });
  edit?.({ counts, samples, targets });
  const columns = samples.map((row, region) => [
    row.SegmentDisplayName,
    Float64Array.from(counts, (own) => own[region]),
  ]);
  return { rows: counts, counts: new Table([["TargetName", targets], ...columns]), samples: Table.fromRows(samples) };
}

export function readStudy(options) {
  const { counts, samples } = simulateStudy(options);
  return readGeoMx(counts, { samples });
}

/** `onWarning`, with the messages that it has heard. */
export function listening() {
  const heard = [];
  return { heard, onWarning: ({ message }) => heard.push(message) };
}

export const transpose = (rows) => Array.from(rows[0], (_, column) => rows.map((row) => row[column]));
