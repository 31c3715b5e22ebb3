// What the readers of R's classes share.
import type { DatasetInput } from "../../data/dataset-parts.ts";
import { CytosolError } from "../../data/errors.ts";
import type { Matrix } from "../../data/matrix.ts";
import type { Choices } from "../format.ts";
import type { RFile } from "./file.ts";

export interface Context extends Pick<Choices, "assay" | "rows"> {
  readonly file: RFile;
  warn(message: string): void;
  /** All that is left out is named in one warning. */
  leaveOut(label: string, reason: string): void;
}

export interface Converted {
  readonly parts: DatasetInput;
  readonly main: Matrix;
  /** Where in the object the main matrix is. */
  readonly label: string;
}

const FAULTS_OF_A_PART = ["BAD_DATA", "BAD_FILE", "UNSUPPORTED_FORMAT"];

/** A side part that cannot be read is left out, and does not cost the user the rest. */
export async function optionalPart<Part>(
  context: Context,
  label: string,
  read: () => Part | Promise<Part>,
): Promise<Part | undefined> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof CytosolError && FAULTS_OF_A_PART.includes(error.code))) throw error;
    context.leaveOut(label, error.message.replace(/\.$/, ""));
    return undefined;
  }
}

/** Reads each named item with `optionalPart`. */
export async function optionalParts<Item, Part>(
  context: Context,
  group: string,
  items: readonly (readonly [string, Item])[],
  read: (item: Item, label: string, name: string) => Part | undefined | Promise<Part | undefined>,
): Promise<Record<string, Part>> {
  const parts: [string, Part][] = [];
  for (const [name, item] of items) {
    const label = group ? `${group}/${name}` : name;
    const part = await optionalPart(context, label, () => read(item, label, name));
    if (part !== undefined) parts.push([name, part]);
    await context.file.scope.pause();
  }
  return Object.fromEntries(parts);
}
