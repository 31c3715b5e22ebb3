import { isNumberArray } from "../../data/arrays.ts";
import type { ControlOptions } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Factor } from "../../data/factor.ts";
import { describe, listSome, plural } from "../../data/format.ts";
import type { Matrix } from "../../data/matrix.ts";
import {
  either,
  integer,
  listOf,
  number,
  optional,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../../data/options.ts";
import { notFound } from "../../data/suggest.ts";
import { Table } from "../../data/table.ts";
import { compute } from "../../engine/compute.ts";
import { type AmbientOptions, ambientRules, callAboveAmbient, estimateAmbient } from "./ambient.ts";
import { cellSums } from "./counts.ts";
import { asDataset, findTags, type TagOptions, tagCounts, tagRules } from "./tags.ts";

export interface HashedDropsOptions extends TagOptions, AmbientOptions, ControlOptions {
  /** Each tag's abundance in the ambient solution, on any scale. Default: estimated from the cells. */
  ambient?: ArrayLike<number>;
  /** For samples marked by several tags at once: each sample's tags, by name or index. All need the same number. */
  combinations?: readonly (readonly (string | number)[])[];
  /** What the new columns' names start with, and the name of the result in `metadata`. Default "hash". */
  key?: string;
}

const abundances = listOf(number({ min: 0 }));
const rules = {
  ...tagRules,
  ...ambientRules,
  ambient: optional(
    new Rule<ArrayLike<number>>(abundances.expected, (value) =>
      abundances.accepts(isNumberArray(value) ? [...value] : value),
    ),
  ),
  combinations: optional(listOf(listOf(either(text(), integer({ min: 0 }))))),
  key: text().or("hash"),
} satisfies Rules<HashedDropsOptions>;

const STEP = "hashedDrops";

/** Each sample's tags by index, in ascending order. */
function findCombinations(given: NonNullable<HashedDropsOptions["combinations"]>, names: string[]): number[][] {
  const samples = given.map((tags) =>
    tags.map((tag) => {
      const index = typeof tag === "number" ? tag : names.indexOf(tag);
      if (!(index in names)) throw notFound("tag", String(tag), names);
      return index;
    }),
  );
  const size = samples[0]?.length;
  if (size > 0 && samples.every((tags) => tags.length === size && new Set(tags).size === size)) {
    return samples.map((tags) => tags.sort((a, b) => a - b));
  }
  const message = `${STEP}: each of the combinations needs the same number of different tags, but they are ${describe(given)}.`;
  throw new CytosolError("BAD_OPTION", message);
}

/** The sample whose tags are a cell's most abundant ones, such as "A+B", or missing. */
function matchCombinations(ranked: Int32Array, samples: number[][], names: string[]): Factor<string> {
  const distinct = [...new Map(samples.map((tags) => [tags.join(), tags]))];
  const codeOf = new Map(distinct.map(([set], code) => [set, code]));
  const width = samples[0].length + 1;
  const codes = new Int32Array(ranked.length / width).map(
    (_, cell) =>
      codeOf.get(
        ranked
          .slice(cell * width, (cell + 1) * width - 1)
          .sort()
          .join(),
      ) ?? -1,
  );
  return new Factor(
    codes,
    distinct.map(([, tags]) => tags.map((tag) => names[tag]).join("+")),
  );
}

/**
 * Ranks each cell's hashtags after taking away their ambient share, as DropletUtils does. Adds to the cells
 * `hashTotal`, `hashBest`, `hashSecond`, `hashLogFC` (best against second), `hashLogFC2` (second against ambient),
 * `hashDoublet` and `hashConfident`, and to `metadata.hash` the ambient profile and the two thresholds.
 * What there are too few tags for is missing: doublets need three, and confidence two.
 */
export async function hashedDrops(input: Dataset | Matrix, options: HashedDropsOptions = {}): Promise<Dataset> {
  const { control, ...settings } = resolveOptions(STEP, options, rules);
  const data = asDataset(input, { ...settings, control });
  const { matrix, names, assay } = findTags(data, { ...settings, control });
  const given = settings.ambient && Array.from(settings.ambient);
  if (given && given.length !== names.length) {
    const message = `${STEP}: ambient has ${plural(given.length, "value")}, but needs one for each of ${listSome(names)}.`;
    throw new CytosolError("BAD_OPTION", message);
  }
  const samples = settings.combinations && findCombinations(settings.combinations, names);

  const { totals, ambient, ...found } = await compute(control, async (scope) => {
    const rows = await control.part(0, 0.1, () => tagCounts(scope, matrix));
    const ambient = given ?? (await control.part(0.1, 0.6, () => estimateAmbient(scope, rows, settings.minProp)));
    if (!ambient.some(Boolean)) {
      const message = `${STEP}: no tag has ambient counts, so none can be ranked. Give the option ambient, such as 1 for each.`;
      throw new CytosolError("BAD_DATA", message);
    }
    const all = { ...settings, ambient, perSample: samples?.[0].length ?? 1 };
    return {
      totals: cellSums(rows),
      ambient,
      ...(await control.part(0.6, 1, () => callAboveAmbient(scope, rows, all))),
    };
  });
  const clean = names.filter((_, tag) => ambient[tag] === 0);
  if (clean.length > 0) {
    control.warn(
      `Tags without ambient counts cannot be called: ${listSome(clean)}. If they were used, give the option ambient.`,
    );
  }

  const { ranked, logFC, logFC2, doubletThreshold, confidentThreshold } = found;
  const flags = (values: Uint8Array, threshold: number) =>
    Array.from(values, (value) => (Number.isNaN(threshold) ? null : value === 1));
  const tagAt = (rank: number) =>
    new Factor(
      ranked.filter((_, at) => at % 2 === rank),
      names,
    );
  const second = tagAt(1);
  if (Number.isNaN(doubletThreshold)) second.codes.fill(-1);
  const columns = {
    Total: totals,
    ...(samples ? { Best: matchCombinations(ranked, samples, names) } : { Best: tagAt(0), Second: second }),
    LogFC: logFC,
    LogFC2: logFC2,
    Doublet: flags(found.isDoublet, doubletThreshold),
    Confident: flags(found.isConfident, confidentThreshold),
  };
  const { key } = settings;
  const summary = {
    ambient: new Table({ tag: names, ambient: Float64Array.from(ambient) }),
    doubletThreshold,
    confidentThreshold,
  };
  const earlier = [`${key}Second`].filter((name) => data.cells.has(name));
  return data
    .with({ cells: data.cells.without(...earlier), metadata: { ...data.metadata, [key]: summary } })
    .withCellColumns(Object.entries(columns).map(([name, column]) => [key + name, column] as const))
    .withStep(STEP, { ...settings, assay, ambient: given });
}
