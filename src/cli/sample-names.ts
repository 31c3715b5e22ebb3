import { resolve, sep } from "node:path";
import { CytosolError } from "../data/errors.ts";

const EXTENSION = /(?<=.)\.(h5|h5ad|mtx|csv|tsv|txt|rds|rda|rdata|loom)(\.gz)?$/i;

const areDistinct = (names: string[]) => new Set(names.map((name) => name.toLowerCase())).size === names.length;

/** The parts of each path in which the paths differ, joined by dashes. */
function differingParts(paths: string[][]): string[] {
  const isShared = (index: number) =>
    paths.every((parts) => parts.length > 1 && parts.at(index) === paths[0].at(index));
  while (isShared(0)) for (const parts of paths) parts.shift();
  while (isShared(-1)) for (const parts of paths) parts.pop();
  return paths.map((parts) => parts.filter(Boolean).join("-").replaceAll(":", ""));
}

/**
 * A folder name for each input: its own name where those differ, else whatever tells the paths apart. So
 * a/outs/matrix.h5 and b/outs/matrix.h5 are "a" and "b". Names differ in more than letter case.
 */
export function sampleNames(inputs: readonly string[]): string[] {
  const paths = inputs.map((input) => resolve(input));
  const bare = paths.map((path) => path.replace(EXTENSION, "").split(sep));
  const names = [
    bare.map((parts) => parts[parts.length - 1]),
    differingParts(bare),
    differingParts(paths.map((path) => path.split(sep))),
  ].find(areDistinct);
  if (names) return names;
  const repeated = inputs.find((_, index) => paths.indexOf(paths[index]) < index);
  throw new CytosolError(
    "BAD_OPTION",
    repeated ? `${repeated} is given twice.` : "Two inputs would share a folder. Rename one, or run them one by one.",
  );
}
