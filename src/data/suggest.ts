import { CytosolError } from "./errors.ts";
import { describe, listSome } from "./format.ts";

/** Insertions, deletions, substitutions and swaps of neighbours that turn one text into the other. */
function editDistance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], twoBack[j - 2] + 1);
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length];
}

/** Up to three candidates that `name` is most likely a misspelling of. */
export function nearNames(name: string, candidates: Iterable<string>): string[] {
  const simplify = (text: string) => text.toLowerCase().replace(/[\s._-]/g, "");
  const wanted = simplify(String(name));
  let best = Math.max(1, Math.floor(wanted.length / 3));
  let found = new Set<string>();
  for (const candidate of candidates) {
    const text = simplify(candidate);
    if (Math.abs(text.length - wanted.length) > best) continue;
    const distance = editDistance(wanted, text);
    if (distance < best) found = new Set();
    if (distance <= best) found.add(candidate);
    best = Math.min(best, distance);
  }
  return [...found].slice(0, 3);
}

/** A sentence that offers the nearest of `names`, or else lists them. */
export function suggest(name: string, names: readonly string[]): string {
  const near = nearNames(name, names);
  if (near.length > 0) return `Did you mean ${near.map(describe).join(" or ")}?`;
  return names.length > 0 ? `There are: ${listSome(names, 16)}.` : "There are none.";
}

export function notFound(noun: string, name: string, names: readonly string[]): CytosolError {
  return new CytosolError("NOT_FOUND", `There is no ${noun} ${describe(name)}. ${suggest(name, names)}`);
}
