// The BAL capture with its genotypes, scores against them, and simulated ways of spoiling its tags.
import { readFileSync } from "node:fs";
import { sharedPath } from "../../paths.js";

const readRows = (name) =>
  readFileSync(sharedPath("data/hto-bal-8tag", name), "utf8")
    .replaceAll('"', "")
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(","));

/** `rows` has each tag's counts. `truth` has each cell's tag by genotype, "Doublet" or "Negative". */
export function loadCapture() {
  const table = readRows("hto_counts.csv");
  const tagOf = (donor) => donor.replace(/ [A-H]$/, (letter) => ` 0${letter.charCodeAt(1) - 64}`);
  return {
    names: table.map(([name]) => name),
    rows: table.map((row) => row.slice(1).map(Number)),
    truth: readRows("donors.csv").map((row) => tagOf(row[2])),
  };
}

/** The arguments of `denseMatrix`. */
export function matrixInput({ rows }) {
  const values = rows[0].flatMap((_, cell) => rows.map((row) => row[cell]));
  return { nCells: rows[0].length, nGenes: rows.length, values };
}

/** Mean F over the donors whose tag is not `lost`, the share of doublets found, and of singlet calls for a wrong donor. */
export function score(calls, { names, truth, lost }) {
  const count = (test) => truth.filter((actual, cell) => test(actual, calls[cell])).length;
  const donors = names.filter((name) => name !== lost && truth.includes(name));
  const f = (name) =>
    (2 * count((actual, call) => actual === name && call === name)) /
    (count((actual) => actual === name) + count((_, call) => call === name));
  return {
    meanF: donors.reduce((sum, name) => sum + f(name), 0) / donors.length,
    doubletRecall:
      count((actual, call) => actual === "Doublet" && call === actual) / count((actual) => actual === "Doublet"),
    misassigned:
      count((actual, call) => names.includes(call) && names.includes(actual) && call !== actual) /
      count((_, call) => names.includes(call)),
  };
}

/** Functions that spoil the capture, by name. `random` gives uniform numbers. Where one tag suffers, it is `tag`. */
export function degradations(capture, random, tag = 4) {
  const { names, rows, truth } = capture;
  const thin = (count, share) => {
    let kept = 0;
    for (let molecule = 0; molecule < count; molecule++) if (random() < share) kept++;
    return kept;
  };
  const background = (own) => {
    const counts = rows[own].filter((_, cell) => truth[cell] !== names[own] && truth[cell] !== "Doublet");
    const ceiling = counts.toSorted((a, b) => a - b)[Math.floor(0.98 * counts.length)];
    return () => Math.min(ceiling, counts[Math.floor(random() * counts.length)]);
  };
  const change = (edit) => ({ ...capture, rows: rows.map((row, own) => edit(row, background(own), own) ?? row) });
  const changeOne = (edit) => change((row, noise, own) => (own === tag ? edit(row, noise) : undefined));
  const every = (step) => (_, cell) => cell % step === 0;
  return {
    "a tenth of the depth": () => change((row) => row.map((count) => thin(count, 0.1))),
    "five times the background": () =>
      change((row, noise) => row.map((count) => count + noise() + noise() + noise() + noise())),
    "one tag ten times weaker": () =>
      changeOne((row, noise) => row.map((count) => thin(count, 0.1) + thin(noise(), 0.9))),
    "one tag with a noisy background": () => changeOne((row, noise) => row.map((count) => count + 10 * noise())),
    "one tag lost": () => ({ ...changeOne((row, noise) => row.map(noise)), lost: names[tag] }),
    "a ninth tag of noise": () => ({
      ...capture,
      names: [...names, "spare"],
      rows: [...rows, truth.map(background(tag))],
    }),
    "a tenth of the cells": () => ({
      names,
      rows: rows.map((row) => row.filter(every(10))),
      truth: truth.filter(every(10)),
    }),
  };
}
