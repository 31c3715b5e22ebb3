// scdrake's 01_input_qc.yaml as options of `runQc`, with the meaning that scdrake's code gives each key.
import type { ControlOptions } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import { checkOptions, type Rule, resolveOptions } from "../../data/options.ts";
import { suggest } from "../../data/suggest.ts";
import type { Source } from "../../io/source.ts";
import { readYaml } from "../../io/yaml.ts";
import type { RunQcOptions } from "./options.ts";
import { INPUT_KEYS, KEYS, R_KEYS, type ScdrakeConfig, SUBSET_KEYS } from "./scdrake-keys.ts";

export interface QcConfig {
  /** For `runQc`. */
  options: RunQcOptions;
  /** INPUT_DATA's path, as written: scdrake takes it from the project's root. */
  input: string | undefined;
  /** Whether SPATIAL asks for tissue plots, and the file of positions that SPATIAL_LOCKS then names. */
  spatial: boolean;
  positions: string | undefined;
  /** What was skipped, and why. */
  notes: string[];
}

const POSIX_CLASSES: Record<string, string> = {
  alnum: "a-z0-9",
  alpha: "a-z",
  digit: "0-9",
  lower: "a-z",
  upper: "a-z",
  space: "\\s",
  punct: "!-/:-@\\[-`{-~",
};

const refuse = (message: string) => new CytosolError("BAD_FILE", message);

/** What a text may also stand for: R's YAML reader knows more words for true and false, and people quote numbers. */
function otherReading(value: unknown): unknown {
  if (typeof value !== "string") return value;
  if (/^(true|t|yes|y|on)$/i.test(value)) return true;
  if (/^(false|f|no|n|off)$/i.test(value)) return false;
  if (/^[+-]?\.?inf$/i.test(value)) return value.startsWith("-") ? -Infinity : Infinity;
  return /^[+-]?[\d.]+(e[+-]?\d+)?$/i.test(value) ? Number(value) : value;
}

function checkKeys<Keys extends Record<string, Rule<unknown>>>(place: string, given: object, keys: Keys) {
  const entries = Object.entries(given).map(([key, value]) => {
    if (!Object.hasOwn(keys, key))
      throw refuse(`${place} has the unknown key ${describe(key)}. ${suggest(key, [...Object.keys(keys), ...R_KEYS])}`);
    const other = otherReading(value);
    return [key, value !== null && !keys[key].accepts(value) && keys[key].accepts(other) ? other : value];
  });
  try {
    return checkOptions(place, Object.fromEntries(entries), keys);
  } catch (error) {
    throw refuse((error as Error).message.replace("needs the option", "needs the key"));
  }
}

/** R's patterns, which scdrake matches in any letter case. */
function toRegExp(name: string, key: string, pattern: string): RegExp {
  try {
    const source = pattern
      .replace(/^\(\?i\)/, "")
      .replace(/\[:(\w+):\]/g, (whole, kind) => POSIX_CLASSES[kind] ?? whole);
    return new RegExp(source, "i");
  } catch {
    throw refuse(`${name}: ${key} must be a regular expression, but is ${describe(pattern)}.`);
  }
}

function cellFilters(config: ScdrakeConfig): RunQcOptions {
  if (!config.ENABLE_CELL_FILTERING) return { mads: Infinity };
  const ruleOf = (operator: string) => (operator === "&" ? "all" : "any");
  return {
    filter: config.SAVE_DATASET_SENSITIVE_FILTERING ? "mad" : "fixed",
    mads: config.MAD_THRESHOLD,
    madRule: ruleOf(config.DATASET_SENSITIVE_FILTERS_OPERATOR),
    minCounts: config.MIN_UMI_CF,
    maxCounts: config.MAX_UMI_CF,
    minGenes: config.MIN_FEATURES,
    maxMito: Number((100 * config.MAX_MITO_RATIO).toPrecision(15)),
    failAtLimit: true,
    fixedRule: ruleOf(config.CUSTOM_FILTERS_OPERATOR),
  };
}

function toOptions(name: string, config: ScdrakeConfig): RunQcOptions {
  const subset =
    config.INPUT_DATA_SUBSET && checkKeys(`${name}: INPUT_DATA_SUBSET`, config.INPUT_DATA_SUBSET, SUBSET_KEYS);
  return {
    subset: subset && { column: subset.subset_by, values: [subset.values].flat(), negate: subset.negate },
    emptyDrops: config.EMPTY_DROPLETS_ENABLED && "auto",
    lower: config.EMPTY_DROPLETS_LOWER,
    maxPadj: config.EMPTY_DROPLETS_FDR_THRESHOLD,
    mito: toRegExp(name, "MITO_REGEX", config.MITO_REGEX),
    ribo: toRegExp(name, "RIBO_REGEX", config.RIBO_REGEX),
    ...cellFilters(config),
    ...(config.ENABLE_GENE_FILTERING && { minCellShare: config.MIN_RATIO_CELLS, expressedAt: config.MIN_UMI }),
  };
}

/** Reads scdrake's 01_input_qc.yaml. A key that is left out has scdrake's default, and an unknown one is an error. */
export async function readQcConfig(source: Source, options: ControlOptions = {}): Promise<QcConfig> {
  const { control } = resolveOptions("readQcConfig", options, {});
  const { name, content } = await readYaml(source, control);
  const skipped = R_KEYS.filter((key) => Object.hasOwn(content, key));
  const config = checkKeys(
    name,
    Object.fromEntries(Object.entries(content).filter(([key]) => !skipped.includes(key))),
    KEYS,
  );
  const input = checkKeys(`${name}: INPUT_DATA`, config.INPUT_DATA, INPUT_KEYS);
  if (config.ARTIFACT)
    throw refuse(`${name}: ARTIFACT is true, but cytosol does not look for SpotSweeper's artifacts. Set it to False.`);
  if (config.MAX_MITO_RATIO > 1 && config.MAX_MITO_RATIO < Infinity)
    control.warn(
      `MAX_MITO_RATIO is ${config.MAX_MITO_RATIO}, which no cell can reach. It is a fraction: 0.2 means 20%.`,
    );

  const isCache = input.type === "sce_drake_cache";
  const positions = config.SPATIAL_LOCKS || undefined;
  const notes = [
    skipped.length > 0 && `These keys only concern R, and were skipped: ${skipped.join(", ")}.`,
    isCache &&
      "INPUT_DATA was skipped: only R can open drake's cache. Save the object with saveRDS, and give that file.",
    positions && !config.SPATIAL && "SPATIAL_LOCKS was skipped, because SPATIAL is false.",
  ];
  return {
    options: toOptions(name, config),
    input: isCache ? undefined : input.path,
    spatial: config.SPATIAL,
    positions: config.SPATIAL ? positions : undefined,
    notes: notes.filter((note) => typeof note === "string"),
  };
}
