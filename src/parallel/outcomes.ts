import { CytosolError } from "../data/errors.ts";
import { formatCount, plural } from "../data/format.ts";

const SHOWN = 3;

/**
 * What became of one item. A "skipped" one did not finish because the call stopped, and the value of a "reduced" one
 * has gone into `reduce`.
 */
export type Outcome<Result = unknown> =
  | { readonly status: "done"; readonly value: Result }
  | { readonly status: "failed"; readonly error: Error }
  | { readonly status: "skipped" | "reduced" };

/** A call that failed or was aborted, with the work that it had finished. Pass it as `redo` to run only the rest. */
export class ParallelError<Result = unknown> extends CytosolError {
  /** One for each item, in order. */
  declare readonly results: readonly Outcome<Result>[];
  /** What `reduce` had made so far, if anything. */
  declare readonly reduced?: { value: unknown };

  constructor(
    code: "TASKS_FAILED" | "ABORTED",
    message: string,
    { results, reduced, cause }: Pick<ParallelError<Result>, "results" | "reduced" | "cause">,
  ) {
    super(code, message, { cause });
    if (code !== "ABORTED") this.name = "ParallelError";
    // Not enumerable, so that printing the error does not print every result.
    Object.defineProperties(this, { results: { value: results }, reduced: { value: reduced } });
  }
}

/** Throws unless every item is done. `label` names an item in the message. */
export function throwIfFailed(
  step: string,
  { results, reduced }: Pick<ParallelError, "results" | "reduced">,
  label = (index: number) => `item ${index}`,
): void {
  const failures = results.flatMap((outcome, index) => (outcome.status === "failed" ? [{ ...outcome, index }] : []));
  if (failures.length === 0) return;
  const skipped = results.filter(({ status }) => status === "skipped").length;
  const lines = [
    `${step}: ${formatCount(failures.length)} of ${plural(results.length, "item")} failed${skipped > 0 ? `, and ${formatCount(skipped)} did not run` : ""}. The finished work is in this error's results.`,
    ...failures.slice(0, SHOWN).map(({ index, error }) => `${label(index)}: ${error.message}`),
    ...(failures.length > SHOWN ? [`and ${formatCount(failures.length - SHOWN)} more`] : []),
  ];
  throw new ParallelError("TASKS_FAILED", lines.join("\n  "), { results, reduced, cause: failures[0].error });
}

export function valuesOf<Result>(results: readonly Outcome<Result>[]): Result[] {
  return results.flatMap((outcome) => (outcome.status === "done" ? [outcome.value] : []));
}
