import { existsSync } from "node:fs";
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { type GeneSetsOrName, SET_NAMES } from "../enrichment/sets.ts";
import { readGeneSets } from "../io/gene-sets/gmt.ts";
import type { Session } from "./session.ts";

/** A file wins over a name. Names are also known as "Hallmark_mouse" or "mouse-hallmark". */
export async function findSets(given: string, session: Session): Promise<GeneSetsOrName> {
  if (existsSync(given) || /[/\\]|\.(gmt|gz|csv|tsv|txt|xlsx)$/i.test(given))
    return readGeneSets(given, session.control);
  const words = (name: string) =>
    name
      .toLowerCase()
      .split(/[^a-z]+/)
      .sort()
      .join();
  const name = SET_NAMES.find((own) => words(own) === words(given));
  if (name) return name;
  throw new CytosolError(
    "NOT_FOUND",
    `--sets: ${describe(given)} is neither a file nor one of ${listSome(SET_NAMES)}.`,
  );
}
