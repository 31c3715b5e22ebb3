// Cell hashing on the BAL capture: speed, agreement with the originals, and accuracy against genotypes.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { demultiplex, denseMatrix, hashedDrops } from "cytosol";
import { printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";
import { seeded } from "../random.js";
import { degradations, loadCapture, matrixInput, score } from "./hashing/genotypes.js";

/** A reference table's columns by name. */
function readColumns(path) {
  const bytes = readFileSync(sharedPath("reference", path));
  const lines = (path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().trimEnd().split("\n");
  const [names, ...rows] = lines.map((line) => line.split("\t"));
  return Object.fromEntries(names.map((name, at) => [name, rows.map((row) => row[at])]));
}

const run = (capture, options, step = demultiplex) => {
  const counts = denseMatrix(matrixInput(capture));
  return timed(() => step(counts, { tagNames: capture.names, onWarning() {}, ...options }));
};
const scoreOf = async (capture, options) =>
  score((await run(capture, options)).result.cells.strings("consensus"), capture);
const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;
const brief = ({ meanF, doubletRecall, misassigned }) =>
  `${meanF.toFixed(3)}, ${percent(doubletRecall)}, ${percent(misassigned, 1)}`;

const capture = loadCapture();
const calls = readColumns("cellhashr/hto-bal-8tag/calls.tsv.gz");
const summary = readColumns("cellhashr/hto-bal-8tag/summary.tsv");
const methods = Object.keys(calls).slice(1);
const secondsOf = (method) => Number(summary.cpu_s[summary.call.indexOf(method)]);
const baseline = methods.reduce((total, method) => total + secondsOf(method), 0);

const first = await run(capture, { methods: "all" });
const again = await run(capture, { methods: "all" });
const rows = [
  speedup("All eight callers and the vote, 8 × 11,579, first call", first.seconds, baseline, 10),
  speedup("The same, called again", again.seconds, baseline),
  speedup(
    "hashedDrops",
    (await run(capture, {}, hashedDrops)).seconds,
    Number(readColumns("hasheddrops/summary.tsv").cpu_s[0]),
  ),
];
for (const method of methods) {
  const same = first.result.cells.strings(method).filter((call, cell) => call === calls[method][cell]);
  rows.push([`Calls equal to ${method}'s`, percent(same.length / capture.truth.length, 2), "", "", "99%"]);
}

const ours = await scoreOf(capture);
const original = score(readColumns("cellhashr/hto-bal-8tag/consensus.tsv.gz").default, capture);
rows.push(
  ["Default consensus: mean F against genotypes", ours.meanF.toFixed(4), original.meanF.toFixed(4), "", "0.93"],
  ["Default consensus: doublets found", percent(ours.doubletRecall), percent(original.doubletRecall), "", "75%"],
);

// The original cannot be run here, so beside ours stands our preset "cellhashR".
for (const [name, degrade] of Object.entries(degradations(capture, seeded(1))).slice(small ? -1 : 0)) {
  const spoilt = degrade();
  const [robust, preset] = [await scoreOf(spoilt), await scoreOf(spoilt, { preset: "cellhashR" })];
  rows.push([`F, doublets, wrong donors with ${name} (simulated)`, brief(robust), `${brief(preset)} (our preset)`]);
}
printMeasures(rows);
