// One set's walk down one ranking, for drawing.
import type { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import type { Level } from "../data/factor.ts";
import { describe, listSome } from "../data/format.ts";
import { notFound } from "../data/suggest.ts";
import { compute } from "../engine/compute.ts";
import { markerColumns, type RankingInput } from "./columns.ts";
import type { ScoreSettings } from "./options.ts";
import { type Ranking, rankGenes } from "./rankings.ts";
import { leadingEdge, scoreSets } from "./scores.ts";
import { type GeneSetsOrName, resolveSets } from "./sets.ts";

export interface RunningScore {
  ranking: Ranking;
  /** Whether the input has other groups. */
  isOneOfSeveral: boolean;
  /** Positions in the ranking. */
  members: Int32Array;
  leadingEdge: Int32Array;
  es: number;
  /** The corners of the walk: the genes passed, and its height there. */
  corners: [passed: number, height: number][];
}

function chooseRanking(step: string, rankings: Ranking[], group: Level | undefined): Ranking {
  const names = rankings.map((own) => String(own.group));
  if (group === undefined && rankings.length > 1)
    throw new CytosolError("BAD_OPTION", `${step} needs the option group: one of ${listSome(names)}.`);
  const ranking = rankings[group === undefined ? 0 : names.indexOf(String(group))];
  if (!ranking) throw notFound("group", String(group), names);
  return ranking;
}

function cornersOf(members: Int32Array, weights: Int32Array): RunningScore["corners"] {
  const total = members.reduce((sum, at) => sum + weights[at], 0);
  const corners: RunningScore["corners"] = [[0, 0]];
  let share = 0;
  for (const [index, at] of members.entries()) {
    const fall = (at - index) / (weights.length - members.length);
    corners.push([at, share - fall]);
    share += total > 0 ? weights[at] / total : 1 / members.length;
    corners.push([at + 1, share - fall]);
  }
  return [...corners, [weights.length, 0]];
}

export async function runningScore(
  control: Control,
  input: { markers: RankingInput; sets: GeneSetsOrName; pathway: string; group?: Level },
  settings: ScoreSettings,
): Promise<RunningScore> {
  const { step } = control;
  const columns = markerColumns(step, input.markers, settings);
  const sets = await resolveSets(control, input.sets, columns);
  if (!sets.has(input.pathway)) throw notFound("gene set", input.pathway, [...sets.keys()]);
  const rankings = await rankGenes(control, columns, sets, settings);
  const ranking = chooseRanking(step, rankings, input.group);
  const members = ranking.members.get(input.pathway) as Int32Array;
  if (members.length === 0 || members.length === ranking.genes.length) {
    throw new CytosolError(
      "BAD_DATA",
      `${step}: ${describe(input.pathway)} has ${members.length === 0 ? "none" : "all"} of the ranked genes, and so no score. Choose another set.`,
    );
  }
  return compute(control, async (scope) => {
    const { weights, scores, edges } = await scoreSets(scope, ranking.scores, [members], settings);
    return {
      ...{ ranking, members, isOneOfSeveral: rankings.length > 1, es: scores.view()[0] },
      leadingEdge: leadingEdge(members, edges.view()[0]),
      corners: cornersOf(members, weights.view()),
    };
  });
}
