// The gene sets that a call was given, or that it names.
import type { Control } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { type GeneSets, type GeneSetsInput, toGeneSets } from "../data/gene-sets.ts";
import { hallmarkSets } from "../io/gene-sets/hallmark.ts";
import type { MarkerColumns } from "./columns.ts";
import { kindOfNames } from "./identifiers.ts";

/** "hallmark" takes the species from the letter case of the ranking's symbols. */
export const SET_NAMES = ["hallmark", "hallmark-human", "hallmark-mouse"] as const;
export type SetName = (typeof SET_NAMES)[number];
/** Gene sets, or the name of MSigDB's Hallmark sets. "hallmark" tells the species from the symbols. */
export type GeneSetsOrName = GeneSetsInput | SetName;

type GeneNames = Pick<MarkerColumns, "names">;

function speciesOf(step: string, { names }: GeneNames): "human" | "mouse" {
  const kinds = names.map(kindOfNames);
  if (kinds.includes("human symbols")) return "human";
  if (kinds.includes("mouse symbols")) return "mouse";
  throw new CytosolError(
    "BAD_DATA",
    `${step}: the Hallmark sets have human or mouse symbols, but the ranking has ${kinds[0]} (${listSome(names[0].slice(0, 3))}). ` +
      "Add a column of symbols, or give a GMT file with the ranking's kind of name.",
  );
}

export async function resolveSets(control: Control, sets: GeneSetsOrName, columns: GeneNames): Promise<GeneSets> {
  if (typeof sets !== "string") return toGeneSets(control.step, sets);
  if (!SET_NAMES.includes(sets)) {
    throw new CytosolError(
      "BAD_OPTION",
      `${control.step} knows the sets ${listSome(SET_NAMES)}, but not ${describe(sets)}. Read a file with readGeneSets first.`,
    );
  }
  const species =
    sets === "hallmark" ? speciesOf(control.step, columns) : sets === "hallmark-human" ? "human" : "mouse";
  return hallmarkSets(species, { ...control.options, onProgress: undefined });
}
