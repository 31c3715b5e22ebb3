// The two filters of cells, side by side: limits from each sample's MAD, and fixed thresholds.
import type { Dataset } from "../../data/dataset.ts";
import { describe, plural } from "../../data/format.ts";
import { splitBySample } from "../../data/samples.ts";
import type { CellFilter, QcLimitRow } from "../../droplets/qc-record.ts";
import { findOutliers } from "../../preprocess/outliers.ts";
import { bitOf } from "./ledger.ts";
import type { QcSettings } from "./options.ts";

export interface Verdict {
  filter: CellFilter;
  /** For each cell that fails the filter, the bits of the tests that it fails. 0 for one that passes. */
  failures: Int32Array;
  limits: QcLimitRow[];
}

interface Test {
  fails: ArrayLike<boolean | null>;
  limits: QcLimitRow[];
}

const MAD_TESTS = [
  { reason: "lowCounts", metric: "nCounts", side: "lower", log: true },
  { reason: "lowGenes", metric: "nGenes", side: "lower", log: true },
  { reason: "highMito", metric: "percentMito", side: "upper", log: false },
] as const;

const FIXED_TESTS = [
  { reason: "minCounts", metric: "nCounts", sign: -1 },
  { reason: "maxCounts", metric: "nCounts", sign: 1 },
  { reason: "minGenes", metric: "nGenes", sign: -1 },
  { reason: "maxGenes", metric: "nGenes", sign: 1 },
  { reason: "maxMito", metric: "percentMito", sign: 1 },
] as const;

/** 29 counts of 100 are at a threshold of 29%, though 29 / 100 × 100 is not 29. */
const ROUNDING = 1e-10;

async function madTests(data: Dataset, sample: string | undefined, settings: QcSettings): Promise<Test[]> {
  const { control, mads, minMitoDiff } = settings;
  const samples = splitBySample("runQc", data, sample);
  const tests: Test[] = [];
  for (const { reason, metric, side, log } of mads < Infinity ? MAD_TESTS : []) {
    const advice = log ? "Consider fixed thresholds alone." : "Set a least distance with the option minMitoDiff.";
    const { outlier, limits } = await findOutliers(data, {
      ...{ metric, mads, side, log, sample: sample ?? false, minDiff: log ? 0 : minMitoDiff },
      signal: control.options.signal,
      onWarning: ({ message }) => control.warn(message.replace(/Set a least distance.*$/, advice)),
    });
    const rows = samples.map(({ name = "", cells }, at): QcLimitRow => {
      const failed = cells.filter((cell) => outlier[cell]).length;
      return { filter: "mad", reason, sample: name, metric, limit: limits.numbers(side)[at], failed };
    });
    tests.push({ fails: outlier, limits: rows });
  }
  return tests;
}

function fixedTests(data: Dataset, settings: QcSettings): Test[] {
  return FIXED_TESTS.flatMap(({ reason, metric, sign }) => {
    const limit = settings[reason];
    if (limit === undefined) return [];
    const allowed = settings.failAtLimit ? -ROUNDING : ROUNDING;
    const fails = Array.from(data.cells.numbers(metric), (value) => sign * (value - limit) > allowed);
    return {
      fails,
      limits: [{ filter: "fixed", reason, sample: "", metric, limit, failed: fails.filter(Boolean).length }],
    };
  });
}

function combine(filter: CellFilter, tests: Test[], nCells: number, settings: QcSettings): Verdict {
  const bits = tests.map(({ limits }) => bitOf(limits[0].reason));
  const ofAny = new Int32Array(nCells).map((_, cell) =>
    tests.reduce((own, { fails }, at) => (fails[cell] ? own | bits[at] : own), 0),
  );
  const limits = tests.flatMap((test) => test.limits);
  if (settings[`${filter}Rule`] === "any") return { filter, failures: ofAny, limits };

  const every = bits.reduce((all, bit) => all | bit, 0);
  const failures = ofAny.map((own) => (own === every ? own : 0));
  if (tests.length > 1 && !failures.some(Boolean)) {
    const [name, key] =
      filter === "mad" ? ["MAD", "DATASET_SENSITIVE_FILTERS_OPERATOR"] : ["fixed", "CUSTOM_FILTERS_OPERATOR"];
    settings.control.warn(
      `The ${name} filter removes nothing: under "all" (scdrake's "&") a cell must fail all ${tests.length} tests at once. ` +
        `To remove the ${plural(ofAny.filter(Boolean).length, "cell")} that fail any, set the option ${filter}Rule to "any" (${key}: ${describe("|")}).`,
    );
  }
  return { filter, failures, limits };
}

/** The verdict of each filter that has a test. A cell without counts has no mitochondrial share, and passes those tests. */
export async function judgeCells(input: Dataset, sample: string | undefined, settings: QcSettings): Promise<Verdict[]> {
  const totals = input.cells.numbers("nCounts");
  const percentMito = input.cells.numbers("percentMito").map((value, cell) => (totals[cell] > 0 ? value : Number.NaN));
  const data = input.withCellColumns({ percentMito });
  const filters = [
    ["mad", await madTests(data, sample, settings)],
    ["fixed", fixedTests(data, settings)],
  ] as const;
  return filters.flatMap(([filter, tests]) => (tests.length > 0 ? combine(filter, tests, data.nCells, settings) : []));
}
