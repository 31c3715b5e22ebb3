// R files as a Dataset. docs/r-files.md says where each part comes from.
import { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Loaded, Reading } from "../format.ts";
import { inFile, noSuchGenome } from "../problems.ts";
import type { InputFile } from "../source.ts";
import { type Candidate, chooseObject } from "./choose.ts";
import type { Context, Converted } from "./context.ts";
import { isExperiment, readExperiment } from "./experiment.ts";
import { RFile } from "./file.ts";
import { readPlain } from "./plain.ts";
import { isSeurat, readSeurat } from "./seurat.ts";

const PARSING_SHARE = 0.9;
const MAX_LISTED = 12;

function convert(context: Context, chosen: Candidate): Promise<Converted> {
  const { value, siblings } = chosen;
  const read = isSeurat(value) ? readSeurat : isExperiment(value) ? readExperiment : undefined;
  if (!read) return readPlain(context, chosen);
  for (const [name] of siblings) context.leaveOut(name, "beside the object that was read");
  return read(context, value);
}

function listLeftOut(byReason: Map<string, string[]>): string {
  const lines = [...byReason].map(([reason, labels]) => {
    const more = labels.length > MAX_LISTED ? ` and ${labels.length - MAX_LISTED} more` : "";
    return `${labels.slice(0, MAX_LISTED).join(", ")}${more} (${reason})`;
  });
  return `Left out: ${lines.slice(0, MAX_LISTED).join("; ")}${lines.length > MAX_LISTED ? "; and more" : ""}.`;
}

async function load(input: InputFile, { scope, object, assay, rows, ...reading }: Reading): Promise<Loaded> {
  const warn = (message: string) => reading.warn(`${input.name}: ${message}`);
  const leftOut = new Map<string, string[]>();
  const leaveOut = (label: string, reason: string) => {
    if (!leftOut.get(reason)?.push(label)) leftOut.set(reason, [label]);
  };
  const file = new RFile(input, scope);
  const { root, isWorkspace } = await scope.control.part(0, PARSING_SHARE, () => file.parse());
  const chosen = chooseObject(root, object);
  const { parts, main, label } = await scope.control.part(PARSING_SHARE, 0.99, () =>
    convert({ file, assay, rows, warn, leaveOut }, chosen),
  );
  const data = new Dataset(parts);
  if (!data.counts) {
    const layer = Object.keys(data.layers).find((name) => data.layers[name] === main);
    warn(
      `There are no counts: ${label} has negative or fractional values. It is the layer "${layer}". Steps that need counts will refuse to run.`,
    );
  }
  if (leftOut.size > 0) warn(listLeftOut(leftOut));
  const counts = label === chosen.name ? chosen.path : [chosen.path, label].filter(Boolean).join("/");
  return { format: isWorkspace ? "rda" : "rds", data, main, counts: data.counts ? counts : null };
}

export async function readR(file: InputFile, reading: Reading): Promise<Loaded> {
  if (reading.genome !== undefined) throw noSuchGenome(file.name, reading.genome);
  try {
    return await load(file, reading);
  } catch (error) {
    const isUnplaced = error instanceof CytosolError && error.code !== "ABORTED" && !error.message.includes(file.name);
    throw isUnplaced ? inFile(file.name, error) : error;
  }
}
