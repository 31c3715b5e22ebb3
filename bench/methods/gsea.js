// gsea on the Th1 ranking and 586 Reactome pathways, beside fgsea's stated CPU seconds and its outputs.
import { gsea, readGeneSets, readRanking, readTable } from "cytosol";
import { median } from "../../test/support/statistics.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const SEEDS = small ? [0] : [0, 1, 2, 3, 4];
const CASES = [
  { name: "Multilevel, eps 0", file: "multilevel", options: { eps: 0 }, stated: 7.1 },
  { name: "Simple, 10,000 permutations", file: "simple_nperm10000", options: { method: "simple" }, stated: 3.4 },
];

const ranking = await readRanking(sharedPath("data/gsea-th1/naive.vs.th1.rnk"));
const sets = await readGeneSets(sharedPath("data/gsea-th1/mouse.reactome.gmt"));

/** Each figure is that of the worst seed. */
function agreement(tables, reference) {
  const theirs = new Map(Array.from(reference, (row) => [row.pathway, row]));
  const worst = (summarize, measure) =>
    Math.max(...tables.map((table) => summarize(Array.from(table, (row) => measure(row, theirs.get(row.pathway))))));
  const largest = (values) => Math.max(...values);
  const ratio = (row, own) => Math.abs(Math.log2(row.pval / own.pval));
  const rows = [
    [
      "Largest difference in ES",
      worst(largest, (row, own) => Math.abs(row.es - own.ES)).toExponential(1),
      "",
      "",
      "1e-5",
    ],
    ["Median size of the log2 ratio of p", figure(worst(median, ratio)), "", "", "0.25"],
  ];
  if (!reference.has("log2err")) return rows;
  const inErrors = (row, own) => ratio(row, own) / Math.hypot(row.log2err, own.log2err);
  const count = (flags) => flags.filter(Boolean).length;
  return [
    ...rows,
    ["Largest log2 ratio, in combined errors", figure(worst(largest, inErrors)), "", "", "4"],
    ["Leading edges that differ", String(worst(count, (row, own) => row.leadingEdge !== own.leadingEdge)), "", "", "0"],
  ];
}

const rows = [];
for (const { name, file, options, stated } of CASES) {
  const runs = [];
  for (const seed of SEEDS) {
    runs.push(await timed(() => gsea(ranking, sets, { ...options, minSize: 15, maxSize: 500, seed, onWarning() {} })));
  }
  const reference = await readTable(sharedPath(`reference/fgsea/${file}.tsv`));
  rows.push(speedup(`${name} (stated baseline)`, median(runs.map(({ seconds }) => seconds)), stated, 2));
  rows.push(
    ...agreement(
      runs.map(({ result }) => result),
      reference,
    ),
  );
}
printMeasures(rows);
