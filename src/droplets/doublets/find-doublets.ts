import type { Dataset } from "../../data/dataset.ts";
import { Factor } from "../../data/factor.ts";
import { requireLayer } from "../../data/require.ts";
import { sampleColumn } from "../../data/samples.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import type { Scope } from "../../engine/scope.ts";
import { type Calls, CLASSES, noCalls, sampleName, withCalls } from "./calls.ts";
import { type Capture, findCaptures, inTurn, subjectOf } from "./captures.ts";
import { splitScores } from "./classifier.ts";
import { quickClusters } from "./clusters.ts";
import type { Counts } from "./genes.ts";
import { givenClusters, heterotypicShare } from "./given-clusters.ts";
import { type PartScores, scorePart } from "./score-part.ts";
import { type FindDoubletsOptions, resolveDoubletSettings, type Settings } from "./settings.ts";
import { classifierThreshold, detectableRate, type Expectation, neighborThreshold } from "./threshold.ts";

interface ScoredPart extends PartScores {
  cells: Int32Array;
  clusters: Factor | undefined;
  expectation: Expectation;
}

interface CaptureCalls extends Calls {
  parts: ScoredPart[];
  rateSd: number;
  detectableRate: number;
}

interface Input extends Counts {
  given: Factor | undefined;
}

async function clustersOf(scope: Scope, own: Counts, given: Factor | undefined, settings: Settings) {
  if (!given && settings.clustering === "none") return undefined;
  const clusters = given?.withoutEmptyLevels() ?? Factor.from(await quickClusters(scope, own, settings));
  return clusters.levels.length > 1 ? clusters : undefined;
}

function callCapture(input: Input, capture: Capture, settings: Settings): Promise<CaptureCalls> {
  const { control } = settings;
  const isClassifier = settings.score === "classifier";
  const { rate } = capture;
  const rateSd = settings.rateSd ?? (isClassifier ? 0.3 * rate + 0.025 : 0.015);
  const clustered = settings.clustering === "none" ? 0 : 0.25;
  return compute(control, async (scope) => {
    if (capture.parts.length === 0) return { ...noCalls(capture), parts: [], rateSd, detectableRate: Number.NaN };
    const parts = await inTurn(
      control,
      capture.parts,
      (cells) => cells.length,
      (cells) =>
        scope.temporary(async () => {
          const own = { ...input, counts: input.counts.selectCells(cells) };
          const clusters = await control.part(0, clustered, () =>
            clustersOf(scope, own, input.given?.pick(cells), settings),
          );
          const expectation = { rate, rateSd, heterotypic: clusters && heterotypicShare(clusters) };
          const part = { ...own, labels: clusters?.codes, expectation, share: cells.length / capture.cells.length };
          return {
            cells,
            clusters,
            expectation,
            ...(await control.part(clustered, 1, () => scorePart(scope, part, settings))),
          };
        }),
    );
    const split = parts.map(({ scores, cells, used }) => splitScores(scores, cells.length, used));
    const [real, artificial, trusted] = (["real", "artificial", "trusted"] as const).map((name) =>
      Float32Array.from(split.flatMap((scores) => [...(scores[name] ?? [])])),
    );
    const [scores, { expectation }] = [{ real, artificial, trusted }, parts[0]];
    const threshold = isClassifier
      ? classifierThreshold(scores, expectation, settings.stringency)
      : neighborThreshold(scope, scores, expectation);
    const cells = Int32Array.from(parts.flatMap((part) => [...part.cells]));
    const called = Uint8Array.from(real, (score) => Number(score >= threshold));
    return {
      capture,
      cells,
      scores: real,
      called,
      threshold,
      parts,
      rateSd,
      detectableRate: detectableRate(scores, expectation),
    };
  });
}

/** Each member's pair of clusters, as "a+b". */
function originNames({ origins, clusters }: ScoredPart): (string | null)[] {
  const levels = clusters?.levels ?? [];
  return Array.from(origins, (origin) =>
    origin < 0 ? null : `${levels[Math.floor(origin / levels.length)]}+${levels[origin % levels.length]}`,
  );
}

function partTable(barcodes: readonly string[], { capture, threshold }: CaptureCalls, part: ScoredPart): Table {
  const { cells, clusters, scores } = part;
  const members = Array.from(scores, (_, member) => member);
  const isReal = (member: number) => member < cells.length;
  return new Table([
    ["barcode", members.map((member) => (isReal(member) ? barcodes[cells[member]] : null))],
    ["score", Float64Array.from(scores)],
    ["class", members.map((member) => CLASSES[Number(scores[member] >= threshold)])],
    ["type", members.map((member) => (isReal(member) ? "real" : "artificial"))],
    ["sample", members.map(() => sampleName(capture))],
    ["trained", members.map((member) => part.used[member] === 1)],
    ...(clusters
      ? ([
          ["cluster", members.map((member) => (isReal(member) ? String(clusters.at(member)) : null))],
          ["origin", originNames(part)],
        ] as const)
      : []),
    ...part.features,
  ]);
}

function likeliestOrigins(nCells: number, parts: readonly ScoredPart[]): Factor {
  const origins = new Array<string | null>(nCells).fill(null);
  for (const part of parts) {
    const names = originNames(part);
    for (const [at, cell] of part.cells.entries()) origins[cell] = names[at];
  }
  return Factor.from(origins);
}

/**
 * Finds droplets that held two cells, by their likeness to artificial doublets (scDblFinder: Germain et al. 2021). Give
 * it counts without empty droplets. Each sample is treated as if it were alone. Adds `doubletScore` (0 to 1),
 * `doubletClass` ("singlet" or "doublet") and `doubletStatus` to the cells, with clusters also `doubletOrigin`, and a
 * `DoubletSummary` as `metadata.doublet`.
 */
export async function findDoublets(data: Dataset, options: FindDoubletsOptions = {}): Promise<Dataset> {
  const settings = resolveDoubletSettings(options);
  const { control, ...recorded } = settings;
  const { key, ratePer1000 } = settings;
  const counts = requireLayer("findDoublets", data, settings.layer, "counts");
  const sample = sampleColumn(data, settings.sample);
  const input = {
    counts,
    geneIds: data.genes.strings("id"),
    given: givenClusters("findDoublets", data, settings.groupBy),
  };
  const captures = await findCaptures(data, counts, { ...settings, sample }, (nCells) => (ratePer1000 * nCells) / 1000);

  const all = await inTurn(
    control,
    captures,
    ({ cells }) => cells.length,
    (capture) => callCapture(input, capture, settings),
  );

  const isClustered = input.given !== undefined || settings.clustering !== "none";
  for (const { capture, parts } of all) {
    if (isClustered && parts.some(({ clusters }) => !clusters))
      control.warn(`There is only one cluster in ${subjectOf(capture)}, so random pairs of cells were used there.`);
  }
  const barcodes = data.cells.strings("barcode");
  const tables =
    settings.fullTable && all.flatMap((calls) => calls.parts.map((part) => partTable(barcodes, calls, part)));
  const result = withCalls(data, key, all, {
    table: tables ? Table.concat(tables) : undefined,
    more: ({ rateSd, detectableRate }) => ({ rateSd, detectableRate }),
  });
  const origins = isClustered
    ? [
        [
          `${key}Origin`,
          likeliestOrigins(
            data.nCells,
            all.flatMap(({ parts }) => parts),
          ),
        ] as const,
      ]
    : [];
  return result.withCellColumns(origins).withStep("findDoublets", { ...recorded, sample });
}
