// Whether the batches can be told from the biology, and what follows if they cannot.
import type { Factor } from "../data/factor.ts";
import { describe } from "../data/format.ts";
import type { Table } from "../data/table.ts";
import type { Scope } from "../engine/scope.ts";
import { factorDesign } from "../markers/linear/design.ts";
import { sumToZeroColumns } from "./labels.ts";
import { RUV_METHODS } from "./ruv.ts";

export const CORRECTIONS = [...RUV_METHODS, "limma"] as const;
export type Correction = (typeof CORRECTIONS)[number];

const CONSEQUENCES: Record<Correction | "none", string> = {
  RUV4: "RUV4 leaves the groups' means as they are, so a batch effect stays in those fold changes, while the smaller scatter makes their p-values more optimistic.",
  publishedRUV4:
    "The published RUV-4 separates them only as far as the control genes are truly untouched by the biology.",
  RUVg: "RUVg does not protect the biology, so it may remove such a difference along with the batches.",
  limma:
    "limma's method keeps the part that both explain, and which batch's effect it sets aside depends on their order.",
  none: "A batch effect stays in those fold changes.",
};

/** Whether some difference that the design describes is also one between whole batches. */
export function isConfounded(scope: Scope, design: Table, name: string, batches: Factor): Promise<boolean> {
  return scope.temporary(async () => {
    const alone = await factorDesign(scope, design);
    const together = await factorDesign(scope, design.with(sumToZeroColumns(name, batches)));
    return together.rank < alone.rank + batches.levels.length - 1;
  });
}

/** Whether each batch has only one level of a column, of which there are several. */
export function isNested(batches: Factor, { codes }: Factor): boolean {
  const pairs = new Set(Array.from(codes, (code, region) => `${batches.codes[region]} ${code}`));
  return new Set(codes).size > 1 && pairs.size === batches.levels.length;
}

/** `nested` names the columns that are the same throughout each batch, where those are known. */
export function confoundingMessage(batch: string, method: Correction | "none", nested: readonly string[]): string {
  const cause =
    nested.length > 0
      ? `each batch has only one ${nested.map(describe).join(" and one ")}`
      : "some groups share no batch with the others";
  return (
    `The batch ${describe(batch)} is confounded with the biology: ${cause}. ` +
    `A difference between such groups is also one between their batches, and these data cannot tell the two apart. ${CONSEQUENCES[method]} ` +
    "Comparisons within batches are not affected. Confirm the others on slides that hold both groups, or with each slide as one replicate."
  );
}
