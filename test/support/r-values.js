import { readFileSync } from "node:fs";

/** What R gives for special functions, distributions and p.adjust: see test/fixtures/numerics/make.R. */
export const r = JSON.parse(
  readFileSync(new URL("../fixtures/numerics/r-values.txt", import.meta.url), "utf8"),
  (_, value) => (["NaN", "Infinity", "-Infinity"].includes(value) ? Number(value) : value),
);
