// Named lists of genes: pathways, modules, or the markers of cell types.
import { CytosolError } from "./errors.ts";
import { describe } from "./format.ts";

/** Each set's genes, by the set's name. A gene is a symbol or an id, and comes once in a set. */
export type GeneSets = ReadonlyMap<string, readonly string[]>;

/** Entrez ids may be given as numbers. */
export type GeneSetsInput =
  ReadonlyMap<string, Iterable<string | number>> | Readonly<Record<string, Iterable<string | number>>>;

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

export function toGeneSets(step: string, input: GeneSetsInput): GeneSets {
  const isRecord = isObject(input) && !(Symbol.iterator in input) && !(input instanceof Promise);
  const entries: [unknown, unknown][] = input instanceof Map ? [...input] : isRecord ? Object.entries(input) : [];
  if (entries.length === 0) {
    throw new CytosolError(
      "BAD_DATA",
      `${step} needs gene sets, such as { cycling: ["MKI67", "TOP2A"] } or the awaited result of readGeneSets, but got ${describe(input)}.`,
    );
  }
  return new Map(
    entries.map(([name, given]) => {
      const genes = isObject(given) && Symbol.iterator in given ? [...(given as Iterable<unknown>)] : undefined;
      if (genes?.every((gene) => typeof gene === "string" || Number.isInteger(gene))) {
        return [String(name), [...new Set(genes.map(String))]];
      }
      throw new CytosolError(
        "BAD_DATA",
        `${step}: the gene set ${describe(name)} must be an array of symbols or ids, but is ${describe(given)}.`,
      );
    }),
  );
}
