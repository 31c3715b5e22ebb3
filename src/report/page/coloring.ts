// The ways to colour cells: by a column of labels, a column of numbers, or a gene.
import { plural } from "../../data/format.ts";
import { formatNumber } from "./numbers.ts";
import type { GroupColumn, NumberColumn, Payload } from "./payload.ts";
import { unpack, unpackGene } from "./unpack.ts";

/** A column's colours leave out this share of values at each end, so that a few outliers do not use up the scale. */
const TAIL = 0.005;

export interface Coloring {
  name: string;
  colors: string[];
  /** Each cell's index in `colors`, or -1 where it has no value. */
  codes: Int16Array;
  /** A cell's value, in words. */
  describe(cell: number): string;
  group?: GroupColumn;
  /** The ends of a scale of numbers, in words. */
  ends?: [string, string];
  note?: string;
  /** Whether cells without a value are left undrawn, because in grey they would pass for zeros. */
  hidesMissing?: boolean;
}

function toCodes(values: Float32Array, low: number, high: number, steps: number): Int16Array {
  const scale = high > low ? steps / (high - low) : 0;
  return Int16Array.from(values, (value) =>
    Number.isNaN(value) ? -1 : Math.max(0, Math.min(steps - 1, Math.floor((value - low) * scale))),
  );
}

export async function colorByGroup(group: GroupColumn): Promise<Coloring> {
  const codes = new Int16Array(await unpack(group.codes));
  const describe = (cell: number) => group.levels[codes[cell]];
  return { name: group.name, colors: group.colors, codes, describe, group };
}

export async function colorByNumber({ name, values: packed }: NumberColumn, { ramps }: Payload): Promise<Coloring> {
  const values = new Float32Array(await unpack(packed));
  const sorted = values.filter(Number.isFinite).sort();
  const ends = (skipped: number) => [sorted[skipped] ?? 0, sorted.at(-1 - skipped) ?? 0];
  const [[least, most], trimmed] = [ends(0), ends(Math.floor(TAIL * sorted.length))];
  const [low, high] = trimmed[0] < trimmed[1] ? trimmed : [least, most];
  return {
    name,
    colors: ramps.numbers,
    codes: toCodes(values, low, high, ramps.numbers.length),
    describe: (cell) => formatNumber(values[cell]),
    ends: [`${least < low ? "≤ " : ""}${formatNumber(low)}`, `${most > high ? "≥ " : ""}${formatNumber(high)}`],
  };
}

export function colorByGene(gene: Payload["genes"][number], { nCells, noun, ramps }: Payload): Coloring {
  const values = unpackGene(gene, nCells);
  const low = Math.min(0, gene.low);
  const sample = `one ${noun} in ${gene.stride} (${plural(Math.ceil(nCells / gene.stride), noun)})`;
  return {
    name: gene.name,
    colors: ramps.genes,
    hidesMissing: true,
    codes: toCodes(values, low, gene.high, ramps.genes.length),
    describe(cell) {
      if (Number.isNaN(values[cell])) return "not in this report";
      return values[cell] === 0 ? "0" : `≈ ${values[cell].toFixed(1)}`;
    },
    ends: [formatNumber(low), formatNumber(gene.high)],
    note:
      `Log-normalised expression, rounded to ${2 ** gene.bits} levels.` +
      (gene.stride > 1 ? ` To keep the file small, this gene is shown for ${sample}.` : ""),
  };
}
