import { CytosolError } from "../../data/errors.ts";

/** The iterations that a gene's chain leaves out. A `burnIn` below 1 is their share. */
export function countBurnIn(step: string, { iterations, burnIn }: { iterations: number; burnIn: number }): number {
  const count = Math.ceil(burnIn < 1 ? iterations * burnIn : burnIn);
  // A deviation needs two draws.
  if (iterations - count >= 2) return count;
  throw new CytosolError(
    "BAD_OPTION",
    `${step}: a burnIn of ${count} leaves too few of the ${iterations} iterations. Lower it, or raise iterations.`,
  );
}
