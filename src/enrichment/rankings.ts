// One ranking of genes for each group of a marker table.

import { gather, indicesWhere, membersOf } from "../data/arrays.ts";
import type { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import type { Level } from "../data/factor.ts";
import { listSome, plural } from "../data/format.ts";
import type { GeneSets } from "../data/gene-sets.ts";
import { compute } from "../engine/compute.ts";
import { hashOf } from "../engine/numerics/draw-by-name.ts";
import { mapF64 } from "../engine/numerics/elementwise.ts";
import type { MarkerColumns } from "./columns.ts";
import { matchNames } from "./identifiers.ts";
import type { ScoreSettings } from "./options.ts";

/** Below this a p-value has lost digits, or soon will. */
const UNDERFLOW = 1e-300;

export interface Ranking {
  group: Level;
  /** From the highest score down. */
  genes: string[];
  scores: Float64Array;
  /** The ascending positions of each set's genes. */
  members: Map<string, Int32Array>;
}

async function rowScores(control: Control, { values }: MarkerColumns): Promise<Float64Array> {
  if ("scores" in values) return values.scores.slice();
  const { pval, logP, logFC } = values;
  const bad = pval.find((p) => p < 0 || p > 1);
  if (bad !== undefined) {
    throw new CytosolError(
      "BAD_DATA",
      `${control.step}: the p-values include ${bad}, which is not from 0 to 1. If they are scores, name their column with the option rankBy.`,
    );
  }
  const logs = await control.part(0, 0, () =>
    compute(control, async (scope) => scope.take(await mapF64(scope, "log", scope.put(pval)))),
  );
  return logs.map((own, row) => {
    const log = logP && pval[row] < UNDERFLOW && logP[row] < 0 ? logP[row] : own;
    return logFC[row] === 0 ? 0 : 0 - log * Math.sign(logFC[row]);
  });
}

/** FNV-1a, with a last mixing so that RPL10 and RPL11 lie far apart. */
function scramble(name: string): number {
  let hash = hashOf(name);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
}

/** Numbers the distinct keys, so that groups can look genes up in arrays. Empty names get -1. */
function numberGenes(names: readonly string[], keyOf: (name: string) => string, ties: ScoreSettings["ties"]) {
  const distinct = [...new Set(names)].filter(Boolean);
  const keys = [...new Set(distinct.map(keyOf))];
  const hashes = Int32Array.from(keys, scramble);
  const order = [...keys.keys()];
  if (ties === "shuffled") order.sort((a, b) => hashes[a] - hashes[b] || (keys[a] < keys[b] ? -1 : 1));
  const byKey = new Map(order.map((at, gene) => [keys[at], gene]));
  const byName = new Map(distinct.map((name) => [name, byKey.get(keyOf(name)) ?? -1]));
  return { byKey, genes: Int32Array.from(names, (name) => byName.get(name) ?? -1) };
}

type Order = (a: number, b: number) => number;

/** The u infinite scores become the largest finite size plus u, u - 1 and so on down to 1, and keep their signs. */
function capInfinite(rows: Int32Array, scores: Float64Array, strongestFirst: Order): void {
  const infinite = rows.filter((row) => !Number.isFinite(scores[row])).sort(strongestFirst);
  const most = rows.reduce(
    (size, row) => (Number.isFinite(scores[row]) ? Math.max(size, Math.abs(scores[row])) : size),
    0,
  );
  for (const [at, row] of infinite.entries()) scores[row] = Math.sign(scores[row]) * (most + infinite.length - at);
}

/** For each gene the row whose score is furthest from 0. `repeats` gets the others. */
function bestRows(rows: Int32Array, genes: Int32Array, nGenes: number, scores: Float64Array, repeats: number[]) {
  const best = new Int32Array(nGenes).fill(-1);
  for (const row of rows) {
    const held = best[genes[row]];
    if (held >= 0) repeats.push(row);
    if (held < 0 || (Math.abs(scores[row]) - Math.abs(scores[held]) || scores[row] - scores[held]) > 0)
      best[genes[row]] = row;
  }
  return best.filter((row) => row >= 0);
}

/** Rows without a gene, a group or a score are left out, and a gene that repeats in a group counts once. */
export async function rankGenes(
  control: Control,
  columns: MarkerColumns,
  sets: GeneSets,
  { ties }: ScoreSettings,
): Promise<Ranking[]> {
  const { groups, strength } = columns;
  const { names, keyOf } = matchNames(control, columns.names, sets);
  const { byKey, genes } = numberGenes(names, keyOf, ties);
  const scores = await rowScores(control, columns);
  const usable = indicesWhere(
    names.length,
    (row) => genes[row] >= 0 && groups.codes[row] >= 0 && !Number.isNaN(scores[row]),
  );
  if (usable.length === 0) throw new CytosolError("BAD_DATA", `${control.step}: no gene has a score. Check the table.`);
  if (usable.length < names.length) {
    control.warn(
      `The ranking leaves out ${plural(names.length - usable.length, "row")} without a gene, a group or a score.`,
    );
  }
  const known = [...sets].map(([name, own]) => {
    return [name, Int32Array.from(new Set(own.flatMap((gene) => byKey.get(keyOf(gene)) ?? [])))] as const;
  });

  const tied: Order = ties === "input" ? (a, b) => a - b : (a, b) => genes[a] - genes[b];
  const strongestFirst: Order = strength && ties !== "input" ? (a, b) => strength[b] - strength[a] || tied(a, b) : tied;
  const repeats: number[] = [];
  const rankings = membersOf(groups.codes, groups.levels.length, usable).map((all, code): Ranking => {
    const rows = bestRows(all, genes, byKey.size, scores, repeats);
    capInfinite(rows, scores, strongestFirst);
    rows.sort((a, b) => scores[b] - scores[a] || tied(a, b));
    const positions = new Int32Array(byKey.size).fill(-1);
    for (let at = 0; at < rows.length; at++) positions[genes[rows[at]]] = at;
    const place = (own: Int32Array) => gather(positions, own).filter((at) => at >= 0);
    return {
      group: groups.levels[code],
      genes: Array.from(rows, (row) => names[row]),
      scores: gather(scores, rows),
      members: new Map(known.map(([name, own]) => [name, place(own).sort()])),
    };
  });

  const inSets = new Set(known.flatMap(([, own]) => [...own]));
  const repeated = [...new Set(repeats.filter((row) => inSets.has(genes[row])).map((row) => names[row]))];
  if (repeated.length > 0) {
    control.warn(
      `${plural(repeated.length, "gene")} of the sets came more than once in a ranking (${listSome(repeated, 4)}), and the score ` +
        "furthest from 0 is used. If the table holds several comparisons, name their column with the option groupBy.",
    );
  }
  return rankings.filter((ranking) => ranking.genes.length > 0);
}
