// What anndata stored differently before 0.7: tables and obsm as records, and the levels of a column in uns.
import { isNumberArray } from "../../data/arrays.ts";
import type { Column } from "../../data/column.ts";
import { Embedding } from "../../data/embedding.ts";
import { Factor } from "../../data/factor.ts";
import { Table } from "../../data/table.ts";
import { Hdf5Node } from "../hdf5/node.ts";

const LEVELS = "_categories";

function levelsOf(records: Hdf5Node, column: string): Hdf5Node | undefined {
  const root = new Hdf5Node(records.file, "", true);
  const ofRaw = records.name.startsWith("raw.") ? root.get("raw.cat") : undefined;
  const node = ofRaw?.get(column + LEVELS) ?? root.get("uns")?.get(column + LEVELS);
  return node?.isGroup ? undefined : node;
}

/** The first field is the index. */
export function readRecords(node: Hdf5Node): { table: Table; index: string[] } {
  const [first, ...fields] = node.fields().filter(({ width }) => width === 1);
  if (!first) throw node.inconsistent("has no index");
  const columns = fields.map(({ name, values }): [string, Column] => {
    const stored = levelsOf(node, name);
    const levels = stored?.type === "string" ? stored.strings() : Array.from(stored?.numbers() ?? []);
    const isCode = (code: number) => Number.isInteger(code) && code >= -1 && code < levels.length;
    const isFactor = stored && isNumberArray(values) && values.every(isCode);
    return [name, isFactor ? new Factor<string | number>(new Int32Array(values), levels) : values];
  });
  return { table: new Table(columns, node.length), index: Array.from<unknown, string>(first.values, String) };
}

/** obsm or varm, in which each field is an embedding. */
export function readRecordEmbeddings(node: Hdf5Node): [string, Embedding][] {
  return node.fields().flatMap(({ name, width, values }) => {
    if (typeof values[0] === "string") return [];
    return [[name, new Embedding(values as ArrayLike<number>, width)]];
  });
}

/** Whether a member of uns is the levels of one of these tables' factors. */
export function isLevels({ name }: Hdf5Node, tables: readonly Table[]): boolean {
  return (
    name.endsWith(LEVELS) && tables.some(({ columns }) => columns.get(name.slice(0, -LEVELS.length)) instanceof Factor)
  );
}
