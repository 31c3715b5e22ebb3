import { indicesWhere } from "../../data/arrays.ts";
import type { Dataset } from "../../data/dataset.ts";
import { formatCount, plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { median } from "../../data/order-statistics.ts";
import { Table } from "../../data/table.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";
import { groupNoun } from "../subject.ts";

/** Below this score, most of a cell's neighbours in the sketch have other labels. */
const DOUBTFUL = 0.5;

function groupTable({ cells }: Dataset, groupBy: string): Table {
  const { codes, levels } = cells.factor(groupBy).withoutEmptyLevels();
  const [inSketch, scores] = [cells.numbers("inSketch"), cells.numbers(`${groupBy}Score`)];
  return Table.fromRows(
    levels.map((group, code) => {
      const members = indicesWhere(codes.length, (cell) => codes[cell] === code);
      const sketched = members.filter((cell) => inSketch[cell]).length;
      const score = median(Float64Array.from(members, (cell) => scores[cell]));
      return {
        group: String(group),
        cells: members.length,
        sketched,
        percent: (100 * sketched) / members.length,
        score,
      };
    }),
  );
}

function sketchBlocks({ data, groupBy }: ReportContext): ReportBlock[] {
  const labelling = data.history.findLast(({ step, options }) =>
    step === "projectSketch"
      ? [options.labels].flat().includes(groupBy)
      : step === "findClusters" && options.key === groupBy,
  );
  if (labelling?.step !== "projectSketch" || groupBy === undefined) return [];
  if (!data.cells.has("inSketch") || !data.cells.has(`${groupBy}Score`)) return [];
  const [noun, group] = [nounOf(data), groupNoun(groupBy)];
  const sketched = data.cells.numbers("inSketch").filter(Boolean).length;
  const doubtful = data.cells.numbers(`${groupBy}Score`).filter((score) => score < DOUBTFUL).length;
  const text =
    `The ${group}s were found in a sketch of ${formatCount(sketched)} of the ${plural(data.nCells, noun)}. ` +
    `Each ${noun} then took the ${group} of its nearest neighbours in the sketch, and its score is their share of the vote. ` +
    `The score is below ${DOUBTFUL} for ${plural(doubtful, noun)}, which lie between ${group}s. Markers and maps use every ${noun}.`;
  const columns = {
    group: groupBy,
    cells: `All ${noun}s`,
    sketched: "In the sketch",
    percent: "% in the sketch",
    score: "Median score",
  };
  return [
    { text },
    { table: groupTable(data, groupBy), columns, caption: `Each ${group} in the sketch.`, file: "sketch.csv" },
  ];
}

export const sketchSection: ReportSection = { id: "sketch", title: "Sketch", blocks: sketchBlocks };
