// Fits genes' values into a number of bytes: first with fewer levels, and then with fewer cells for the densest genes.
import type { Control } from "../../data/control.ts";
import type { Matrix } from "../../data/matrix.ts";
import { compute } from "../../engine/compute.ts";
import { forEachGeneBlock, tallyGenes } from "../../engine/gene-blocks.ts";
import { encodeBase64 } from "../../platform/runtime.ts";
import type { PackedGene } from "../page/payload.ts";

const MOST_BITS = 8;
const FEWEST_BITS = 4;
const SPARE_BYTES = 8;
/** Each band costs a pass over all genes, which takes longer than coding these few. */
const BAND_BYTES = 2 ** 28;

/** The most bytes that `entries` non-zeros among `nCells` can take: the gaps add up to less than the cells. */
function codeBytes(entries: number, nCells: number, shift: number, bits: number): number {
  return Math.ceil((entries * (1 + shift + bits) + ((nCells - entries) >> shift)) / 8);
}

/** The power of two at or below the mean gap. */
function riceShift(entries: number, nCells: number): number {
  return 31 - Math.clz32(Math.max(1, (nCells - entries) / Math.max(1, entries)));
}

/** The largest size to which all can be cut so that together they fit. */
function fairShare(sizes: number[], budget: number): number {
  let left = budget;
  for (const [index, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const share = left / (sizes.length - index);
    if (size > share) return share;
    left -= size;
  }
  return Infinity;
}

function planCodes(counts: number[], nCells: number, budget: number) {
  const shifts = counts.map((count) => riceShift(count, nCells));
  const sizesWith = (bits: number) => counts.map((count, gene) => codeBytes(count, nCells, shifts[gene], bits));
  let bits = MOST_BITS;
  while (bits > FEWEST_BITS && fairShare(sizesWith(bits), budget) < Infinity) bits--;
  const sizes = sizesWith(bits);
  const share = fairShare(sizes, budget);
  const starts = [0];
  for (const [gene, size] of sizes.entries()) starts.push(starts[gene] + size + SPARE_BYTES);
  return { bits, shifts, starts, strides: sizes.map((size) => Math.max(1, Math.ceil(size / share))) };
}

export function packGenes(control: Control, matrix: Matrix, budget: number): Promise<PackedGene[]> {
  return compute(control, async (scope) => {
    const tally = await control.part(0, 0.2, () => tallyGenes(scope, matrix));
    const { bits, shifts, starts, strides } = planCodes([...tally.counts], matrix.nCells, budget);
    const args = {
      bits,
      strides: scope.putAs(Int32Array, strides),
      shifts: scope.putAs(Int32Array, shifts),
      starts: scope.putAs(Int32Array, starts),
      out: scope.zeros(Uint8Array, starts[matrix.nGenes]),
      summary: scope.f64(4 * matrix.nGenes),
    };
    await control.part(0.2, 1, () =>
      forEachGeneBlock(scope, matrix, "packGenes", args, { bandBytes: BAND_BYTES, tally }),
    );
    return strides.map((stride, gene) => {
      const [entries, bytes, low, high] = args.summary.view().subarray(4 * gene, 4 * gene + 4);
      const code = encodeBase64(scope.take(args.out.slice(starts[gene], starts[gene] + bytes)));
      return { stride, shift: shifts[gene], bits, entries, low, high, code };
    });
  });
}
