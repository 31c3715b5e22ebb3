// The keys of scdrake's 01_input_qc.yaml, with its defaults.
import { either, flag, limit, number, oneOf, optional, type Resolved, Rule, text } from "../../data/options.ts";

const mapping = new Rule<Record<string, unknown>>(
  "a block of indented keys",
  (value) => typeof value === "object" && !Array.isArray(value),
);
const operator = new Rule<"&" | "|">('"&" or "|", in quotes', oneOf("&", "|").accepts).or("&");
const isLabel = (value: unknown) => ["string", "number", "boolean"].includes(typeof value);

export const KEYS = {
  INPUT_DATA: mapping.or({}),
  INPUT_DATA_SUBSET: optional(mapping),
  SPATIAL: flag().or(false),
  SPATIAL_LOCKS: optional(either(oneOf(false), text())),
  ARTIFACT: flag().or(false),
  EMPTY_DROPLETS_ENABLED: flag().or(true),
  EMPTY_DROPLETS_LOWER: number({ min: 0 }).or(100),
  EMPTY_DROPLETS_FDR_THRESHOLD: number({ min: 0, max: 1 }).or(0.01),
  ENABLE_CELL_FILTERING: flag().or(true),
  SAVE_DATASET_SENSITIVE_FILTERING: flag().or(true),
  MAD_THRESHOLD: limit({ min: 0 }).or(3),
  DATASET_SENSITIVE_FILTERS_OPERATOR: operator,
  MIN_UMI_CF: limit().or(1000),
  MAX_UMI_CF: limit().or(50_000),
  MIN_FEATURES: limit().or(1000),
  MAX_MITO_RATIO: limit({ min: 0 }).or(0.2),
  CUSTOM_FILTERS_OPERATOR: operator,
  ENABLE_GENE_FILTERING: flag().or(true),
  MITO_REGEX: text().or("^MT-"),
  RIBO_REGEX: text().or("^RP[SL]"),
  MIN_UMI: number({ min: 0 }).or(1),
  MIN_RATIO_CELLS: number({ min: 0, max: 1 }).or(0.01),
};

export const INPUT_KEYS = {
  type: oneOf("cellranger", "spaceranger", "table", "sce", "sce_drake_cache").or("cellranger"),
  path: optional(text()),
  delimiter: optional(text()),
  target_name: optional(text()),
};

export const SUBSET_KEYS = {
  subset_by: text(),
  values: new Rule<string | number | boolean | (string | number | boolean)[]>("a value or a list of values", (value) =>
    [value].flat().every(isLabel),
  ),
  negate: flag().or(false),
};

/** They steer R Markdown and drake's folders. */
export const R_KEYS = [
  "INPUT_QC_REPORT_RMD_FILE",
  "INPUT_QC_BASE_OUT_DIR",
  "INPUT_QC_REPORT_HTML_FILE",
  "INPUT_QC_KNITR_MESSAGE",
  "INPUT_QC_KNITR_WARNING",
  "INPUT_QC_KNITR_ECHO",
];

export type ScdrakeConfig = Resolved<typeof KEYS>;
