// The genes in a field, and how much a field looks like one that holds genes.
import { meanOf } from "../../data/arrays.ts";
import { isMissingText } from "../table/fields.ts";

/** Fields of at least this mean likeness are taken for genes. */
export const GENE_LIKE = 0.4;

/** 1 for a word with a digit or in capitals, 0.5 for one that is merely short, as both Gnly and Mono are, and else 0. */
function wordLikeness(word: string): number {
  if (!/^(?=.*[A-Za-z])[\w.@/-]{2,30}$/.test(word)) return 0;
  if (/\d|^[^a-z]{3,}$/.test(word)) return 1;
  return word.length <= 6 ? 0.5 : 0;
}

/** Spaces part genes only if all look like genes, and one surely so: "CD3D CD3E", but not "Integrin alpha 6". */
function splitAtSpaces(text: string): string[] {
  const words = text.split(/\s+/);
  const likenesses = words.map(wordLikeness);
  return likenesses.includes(1) && !likenesses.includes(0) ? words : [text];
}

/** Also of a list as Python or R prints it, and without notes in brackets, as in "MS4A1 (CD20)". */
export function splitGenes(field: string): string[] {
  return field
    .trim()
    .replace(/^\[(.*)\]$|^c\((.*)\)$/s, "$1$2")
    .replace(/\s\([^()]*\)/g, "")
    .split(/[,;|\r\n]/)
    .map((part) => part.trim().replace(/^(['"])(.*)\1$/, "$2"))
    .filter((part) => part === "nan" || !isMissingText(part))
    .flatMap(splitAtSpaces);
}

const meanOr0 = (values: number[]) => (values.length > 0 ? meanOf(values) : 0);

/** From 0 to 1, over the genes that the fields would give. */
export const geneLikeness = (fields: readonly string[]) => meanOr0(fields.flatMap(splitGenes).map(wordLikeness));

/** The same for fields that would each be one name. */
export const nameLikeness = (fields: readonly string[]) => meanOr0([...new Set(fields)].map(wordLikeness));
