import { checkOptions, integer, oneOf, type Rules } from "../../data/options.ts";

export interface MultipletRateOptions {
  /** The lanes over which the cells were spread. Default 1. */
  runs?: number;
  /** The kit's version. Default "10xV3". */
  chemistry?: "10xV2" | "10xV3";
}

export const multipletRules = {
  runs: integer({ min: 1 }).or(1),
  chemistry: oneOf("10xV2", "10xV3").or("10xV3"),
} satisfies Rules<MultipletRateOptions>;

const RATE_PER_LOADED_CELL = 4.597701e-6;
const LOADED_PER_RECOVERED = { "10xV2": 1.74, "10xV3": 1.61 };

/** The share of droplets with several cells that 10x's loading tables expect for so many recovered cells. It has no cap. */
export function multipletRate(cells: number, options: MultipletRateOptions = {}): number {
  checkOptions("multipletRate", { cells }, { cells: integer({ min: 0 }) });
  const { runs, chemistry } = checkOptions("multipletRate", options, multipletRules);
  return (RATE_PER_LOADED_CELL * LOADED_PER_RECOVERED[chemistry] * cells) / runs;
}
