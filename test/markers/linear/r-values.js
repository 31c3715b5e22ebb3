import { readFileSync } from "node:fs";

const SPECIAL = new Map([
  ["NA", Number.NaN],
  ["-Inf", -Infinity],
  ["Inf", Infinity],
]);

/** What test/fixtures/linear/make.R wrote. */
export const r = JSON.parse(
  readFileSync(new URL("../../fixtures/linear/r-values.txt", import.meta.url), "utf8"),
  (_, value) => SPECIAL.get(value) ?? value,
);
