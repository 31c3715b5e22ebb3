import { latestCorrection } from "../../data/corrected.ts";
import type { Dataset } from "../../data/dataset.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { countParts } from "../../plot/figures/composition.ts";
import { cellGroups, MAX_GROUPS } from "../../plot/groups.ts";
import { plotComposition, plotEmbedding } from "../../plot/index.ts";
import { capitalize } from "../page/numbers.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { countGroups, groupNoun } from "../subject.ts";

const WIDTH = 500;

function keptByBatch(data: Dataset, column: string): ReportBlock[] {
  const before = data.metadata[Key.beforeQc];
  if (!(before instanceof Table && before.has(column))) return [];
  const [all, after] = [before.factor(column).withoutEmptyLevels(), data.cells.factor(column)];
  const left = new Map(Array.from(after.sizes(), (size, code) => [String(after.levels[code]), size]));
  const batch = all.levels.map(String);
  const table = new Table({ batch, read: all.sizes(), kept: Int32Array.from(batch, (name) => left.get(name) ?? 0) });
  const caption = `The ${nounOf(data)}s of each ${column}, before and after quality control.`;
  return [{ table, caption, columns: { batch: capitalize(column), read: "Read", kept: "Kept" } }];
}

function makeUpTable(data: Dataset, groupBy: string, column: string): Table {
  const [groups, parts] = [groupBy, column].map((name) => cellGroups("report", data, name));
  const counts = countParts(groups, parts);
  const byPart = parts.names.map(
    (name, part) => [`${column} ${name}`, Int32Array.from(counts, (own) => own[part])] as const,
  );
  return new Table([[groupBy, groups.names], ...byPart]);
}

async function batchBlocks({ data, groupBy, control }: ReportContext, column: string): Promise<ReportBlock[]> {
  const blocks: ReportBlock[] = [];
  const options = { ...control, colorBy: column, width: WIDTH };
  const embedding = [Key.umap, Key.tsne].find((name) => name in data.embeddings);
  if (embedding) {
    const figure = await plotEmbedding(data, { ...options, embedding, labels: false, rasterize: true });
    blocks.push({ figure, caption: `The ${nounOf(data)}s by ${column}.` });
  }
  if (groupBy !== undefined && groupBy !== column && countGroups(data, groupBy) <= MAX_GROUPS) {
    const caption = `Each ${groupNoun(groupBy)}'s make-up by ${column}`;
    const table = makeUpTable(data, groupBy, column);
    const headings = table.names.map((name, at) => [name, at === 0 ? capitalize(name) : name.slice(column.length + 1)]);
    blocks.push(
      { figure: await plotComposition(data, { ...options, groupBy }), caption: `${caption}.` },
      {
        table,
        columns: Object.fromEntries(headings),
        caption: `${caption}, in ${nounOf(data)}s.`,
        file: "composition.csv",
      },
    );
  }
  return [...blocks, ...keptByBatch(data, column)];
}

async function integrationBlocks(context: ReportContext): Promise<ReportBlock[]> {
  const { data } = context;
  const correction = latestCorrection(data);
  if (!correction || correction.isStale) return [];
  const blocks: ReportBlock[] = [];
  for (const column of correction.batch) {
    if (data.cells.has(column) && countGroups(data, column) <= MAX_GROUPS)
      blocks.push(...(await batchBlocks(context, column)));
  }
  const text =
    "Batches should mix wherever they share a cell type. A cluster of one batch alone is either a type or state that " +
    "the others lack, or an effect that was not removed: its markers tell which. Markers use the uncorrected values.";
  return blocks.length > 0 ? [{ text }, ...blocks] : [];
}

export const integrationSection: ReportSection = { id: "integration", title: "Integration", blocks: integrationBlocks };
