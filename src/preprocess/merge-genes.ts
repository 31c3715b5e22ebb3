// Samples from different tools name the same gene differently.
import type { Gene } from "../data/dataset-parts.ts";
import { withoutVersion } from "../data/ensembl.ts";
import type { Table } from "../data/table.ts";

type Spelling = (gene: Gene) => string;

/** From the surest to the loosest. R turns "_" into "-", and in the names of columns both into ".". */
const SPELLINGS: Spelling[] = [
  ({ id }) => id,
  ({ id }) => withoutVersion(id),
  ({ symbol }) => symbol,
  ({ symbol }) => symbol.replace(/[_.]/g, "-"),
];

/** Gives each gene the names of the first unclaimed `known` gene that is spelt alike. The others become known. */
function adoptNames(table: Table<Gene>, known: Gene[]): Table<Gene> {
  const own = [...table.select("id", "symbol")] as Gene[];
  const matches = new Map<Gene, Gene>();
  const unclaimed = new Set(known);
  for (const spell of SPELLINGS) {
    const index = new Map([...unclaimed].reverse().map((gene) => [spell(gene), gene]));
    index.delete("");
    for (const gene of own) {
      const match = matches.has(gene) ? undefined : index.get(spell(gene));
      if (match && unclaimed.delete(match)) matches.set(gene, match);
    }
  }
  for (const gene of own) if (!matches.has(gene)) known.push(gene);
  const named = own.map((gene) => matches.get(gene) ?? gene);
  return table.with<Gene>({ id: named.map(({ id }) => id), symbol: named.map(({ symbol }) => symbol) });
}

/** The tables with one id for each gene. Those that have both ids and symbols lend their names to the others. */
export function reconcileGenes(tables: readonly Table<Gene>[]): Table<Gene>[] {
  const named = tables.map((table) => table.where(({ id, symbol }) => id !== symbol).length);
  const known: Gene[] = [];
  const renamed = [...tables];
  for (const at of [...tables.keys()].sort((a, b) => named[b] - named[a])) renamed[at] = adoptNames(tables[at], known);
  return renamed;
}
