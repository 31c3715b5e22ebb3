// Colours for groups and for values.
import type { Level } from "../data/factor.ts";
import { fromHex, type Rgb, toHex, toOklab } from "./draw/color.ts";

/** Cells without a value, and those that a panel does not highlight. */
export const MISSING_COLOR = "#d4d4d4";

/** Okabe and Ito's seven, and three that stay as far from them without red, green or blue cones. The pale ones are last. */
const SAFE_COLORS = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#d55e00",
  "#882255",
  "#332288",
  "#f0e442",
  "#99ddbb",
];

/** Evenly spaced stops, from the lowest value to the highest. */
export const RAMPS = {
  /** By van der Walt and Smith. */
  viridis: ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"],
  /** From grey, so that cells without the gene recede, and ever darker. */
  expression: ["#e2e2e2", "#f7c98b", "#f5935c", "#de5560", "#a8327d", "#641a80", "#221150"],
  /** For values on both sides of a centre. After Brewer's RdBu. */
  diverging: ["#2166ac", "#4393c3", "#92c5de", "#d1e5f0", "#f7f7f7", "#fddbc7", "#f4a582", "#d6604d", "#b2182b"],
} as const;

export type RampName = keyof typeof RAMPS;

/** The colour `fraction` of the way along a ramp. */
export function rampColor(ramp: RampName, fraction: number): string {
  const stops = RAMPS[ramp];
  const position = Math.min(1, Math.max(0, fraction)) * (stops.length - 1);
  const below = Math.min(stops.length - 2, Math.floor(position));
  const [from, to] = [fromHex(stops[below]), fromHex(stops[below + 1])];
  return toHex(from.map((value, channel) => value + (position - below) * (to[channel] - value)) as Rgb);
}

export function rampPalette(ramp: RampName): string[] {
  return Array.from({ length: 256 }, (_, step) => rampColor(ramp, step / 255));
}

/** The safe colours, and then without end the colour farthest in Oklab from all before it. */
function* colorSequence(): Generator<string, never> {
  yield* SAFE_COLORS;
  // Whole thousandths, so that the last bit of a cube root cannot change a choice between runtimes.
  const locate = (hex: string) => toOklab(fromHex(hex)).map((value) => Math.round(1000 * value));
  const candidates = Array.from({ length: 16 ** 3 }, (_, at) =>
    toHex([17 * (at >> 8), 17 * ((at >> 4) & 15), 17 * (at & 15)]),
  )
    .map((hex) => ({ hex, at: locate(hex), gap: Infinity }))
    .filter(({ at: [lightness, a, b] }) => lightness > 340 && lightness < 860 && a * a + b * b < 200 * 200);
  const avoid = (hex: string) => {
    const [lightness, a, b] = locate(hex);
    for (const candidate of candidates) {
      const { at } = candidate;
      candidate.gap = Math.min(candidate.gap, (at[0] - lightness) ** 2 + 2 * ((at[1] - a) ** 2 + (at[2] - b) ** 2));
    }
  };
  for (const hex of [MISSING_COLOR, ...SAFE_COLORS]) avoid(hex);
  for (let count = 0; ; count++) {
    const farthest = candidates.reduce((best, candidate) => (candidate.gap > best.gap ? candidate : best));
    const { hex } = farthest.gap > 0 ? farthest : candidates[count % candidates.length];
    avoid(hex);
    yield hex;
  }
}

const sequence = /* @__PURE__ */ colorSequence();
const known: string[] = [];

/** The palette's colour at `index`. It does not depend on how many groups there are. */
export function paletteColor(index: number): string {
  while (known.length <= index) known.push(sequence.next().value);
  return known[index];
}

/**
 * A colour for each of a factor's levels. Numbered groups are coloured by their number, and others by their place among
 * the levels, which a Factor keeps when cells are filtered: so a group has one colour in every figure.
 */
export function levelColors(levels: readonly Level[]): string[] {
  const isNumbered = levels.every((level) => /^(0|[1-9]\d{0,2})$/.test(String(level)));
  return levels.map((level, index) => paletteColor(isNumbered ? Number(level) : index));
}
