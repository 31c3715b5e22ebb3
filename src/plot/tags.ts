// What the figures of cell hashing share.
import type { Control } from "../data/control.ts";
import { Dataset } from "../data/dataset.ts";
import { denseMatrix } from "../data/matrix-input.ts";
import { optional, type Rules, text } from "../data/options.ts";
import { Key } from "../data/require.ts";
import { calledTags, prefixed } from "../droplets/hashing/stored.ts";
import { type GroupColorOptions, groupColorRules } from "./options.ts";
import { MISSING_COLOR, paletteColor } from "./palette.ts";

export interface HashingKeyOption {
  /** The `key` that `demultiplex` was given. */
  key?: string;
}

export interface TagGroupOptions extends HashingKeyOption, GroupColorOptions {
  /** The column of calls to show, such as a caller's name. Default "consensus". */
  groupBy?: string;
}

export const hashingKeyRules = { key: optional(text()) } satisfies Rules<HashingKeyOption>;

export const tagGroupRules = {
  ...hashingKeyRules,
  ...groupColorRules,
  groupBy: optional(text()),
} satisfies Rules<TagGroupOptions>;

/** Colour is for samples. */
const OUTCOME_COLORS = { Doublet: "#222222", Negative: MISSING_COLOR, Discordant: "#8c8c8c" };

/** The called cells as a Dataset whose genes are the tags, normalised as centred log ratios, and how to group them. */
export async function tagDataset(data: Dataset, options: TagGroupOptions & { control: Control }) {
  const { cells, names, ratios } = await calledTags(options.control, data, options.key);
  const [nCells, nGenes] = [cells.length, names.length];
  const values = new Float32Array(nCells * nGenes).map((_, at) => ratios[at % nGenes][Math.floor(at / nGenes)]);
  const layers = { [Key.normalized]: denseMatrix({ nCells, nGenes, values, kind: "log" }) };
  return {
    tags: new Dataset({ cells: data.cells.pick(cells), genes: { id: names }, layers }),
    values,
    groupBy: options.groupBy ?? prefixed(options.key, "consensus"),
    colors: {
      ...Object.fromEntries(names.map((name, at) => [name, paletteColor(at)])),
      ...OUTCOME_COLORS,
      ...options.colors,
    },
  };
}
