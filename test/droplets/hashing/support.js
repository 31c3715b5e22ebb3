import { Dataset, denseMatrix, read } from "../../../src/index.ts";
import { seeded } from "../../support/numbers.js";
import { sharedPath } from "../../support/shared.js";
import { quiet } from "../../support/warnings.js";

const SETS = {
  "hto-bal-8tag": "hto-bal-8tag/hto_counts.csv",
  "hto-eccite-4tag": "hto-eccite-4tag",
  "hto-multiseq-2tag": "hto-multiseq-2tag/umi_count",
};

export const readSet = (name) => read(sharedPath("data", SETS[name]), quiet);

/** `rows` has each tag's counts. */
export function toDataset({ names, rows }) {
  const values = rows[0].flatMap((_, cell) => rows.map((row) => row[cell]));
  const counts = denseMatrix({ nCells: rows[0].length, nGenes: rows.length, values });
  return new Dataset({ counts, genes: { id: names } });
}

/** Simulated log-normal counts: a background near 8, and near 300 for a cell's own tags. One cell in 12 is a doublet. */
export function simulateTags({ nCells = 600, nTags = 4, seed = 1 } = {}) {
  const random = seeded(seed);
  const names = Array.from({ length: nTags }, (_, tag) => `S${tag + 1}`);
  const carried = Array.from({ length: nCells }, (_, cell) => {
    const first = random.below(nTags);
    return cell % 12 === 0 ? [first, (first + 1 + random.below(nTags - 1)) % nTags] : [first];
  });
  const draw = (typical) => Math.round(typical * Math.exp(0.35 * random.normal()));
  return {
    names,
    rows: names.map((_, tag) => carried.map((own) => draw(own.includes(tag) ? 300 : 8))),
    truth: carried.map((own) => (own.length > 1 ? "Doublet" : names[own[0]])),
    draw,
  };
}

export function agreement(calls, expected) {
  return expected.filter((call, cell) => calls[cell] === call).length / expected.length;
}
