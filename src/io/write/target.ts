// What a path's extension asks for.
import { CytosolError } from "../../data/errors.ts";

export const WRITE_FORMATS = ["h5ad", "10x-h5", "mtx", "csv", "tsv"] as const;

/** The formats that `write` knows. */
export type WriteFormat = (typeof WRITE_FORMATS)[number];

export interface Target {
  path: string;
  format: WriteFormat;
  delimiter: string;
  gzip: boolean;
}

const EXTENSIONS: [RegExp, WriteFormat][] = [
  [/\.h5ad$/i, "h5ad"],
  [/\.(h5|hdf5)$/i, "10x-h5"],
  [/\.csv(\.gz)?$/i, "csv"],
  [/\.(tsv|txt)(\.gz)?$/i, "tsv"],
  [/(^|[/\\])([^./\\]*|\.\.?)$/, "mtx"],
];

const CHOICES = {
  Dataset:
    "End the name with .h5ad, .h5, .csv, .tsv, .csv.gz or .tsv.gz, or for a 10x folder with a slash. Seurat opens the folder and the .h5.",
  Table: "End the name with .csv, .tsv, .csv.gz or .tsv.gz.",
};

interface Settings {
  format?: WriteFormat;
  layer?: string;
  rows?: string;
  compress?: boolean;
}

/** Also refuses the options that would have no effect. */
export function chooseTarget(path: string, noun: keyof typeof CHOICES, settings: Settings): Target {
  const format = settings.format ?? EXTENSIONS.find(([pattern]) => pattern.test(path))?.[1];
  const isText = format === "csv" || format === "tsv";
  if (format === undefined || (noun === "Table" && !isText)) {
    throw new CytosolError("UNSUPPORTED_FORMAT", `Cannot write a ${noun} to ${path}. ${CHOICES[noun]}`);
  }
  if ((settings.layer !== undefined || settings.rows !== undefined) && !(isText && noun === "Dataset")) {
    throw new CytosolError(
      "BAD_OPTION",
      `A layer and rows can be chosen only for a Dataset as CSV or TSV, not for ${path}.`,
    );
  }
  if (settings.compress !== undefined && format !== "h5ad" && format !== "10x-h5") {
    throw new CytosolError(
      "BAD_OPTION",
      `Compression can be chosen only for .h5ad and .h5, not for ${path}. A 10x folder is always gzipped, and text if its name ends with .gz.`,
    );
  }
  return { path, format, delimiter: format === "tsv" ? "\t" : ",", gzip: /\.gz$/i.test(path) };
}
