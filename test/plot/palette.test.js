import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fromHex, toOklab } from "../../src/plot/draw/color.ts";
import { formatNumber, linearTicks, logTicks } from "../../src/plot/draw/ticks.ts";
import { levelColors, MISSING_COLOR, rampPalette } from "../../src/plot/palette.ts";

/** On linear RGB, from Machado, Oliveira and Fernandes (2009), at full severity. */
const VISION = {
  protanopia: [0.152286, 1.052583, -0.204868, 0.114503, 0.786281, 0.099216, -0.003882, -0.048116, 1.051998],
  deuteranopia: [0.367322, 0.860646, -0.227968, 0.280085, 0.672501, 0.047413, -0.01182, 0.04294, 0.968881],
  tritanopia: [1.255528, -0.076749, -0.178779, -0.078411, 0.930809, 0.147602, 0.004733, 0.691367, 0.3039],
};

function seenWith(matrix, rgb) {
  const linear = rgb.map((value) => (value <= 10 ? value / 255 / 12.92 : ((value / 255 + 0.055) / 1.055) ** 2.4));
  return [0, 3, 6]
    .map((row) =>
      Math.min(
        1,
        Math.max(
          0,
          linear.reduce((sum, value, at) => sum + value * matrix[row + at], 0),
        ),
      ),
    )
    .map((value) => 255 * (value <= 0.0031308 ? 12.92 * value : 1.055 * value ** (1 / 2.4) - 0.055));
}

function leastDistance(colors, see = (rgb) => rgb) {
  const places = colors.map((color) => toOklab(see(fromHex(color))));
  return Math.min(
    ...places.flatMap((a, at) => places.slice(0, at).map((b) => Math.hypot(...a.map((value, dim) => value - b[dim])))),
  );
}

const first = (count) => levelColors(Array.from({ length: count }, (_, at) => `group ${at}`));

// A difference of 0.02 in Oklab is just noticeable.
describe("the palette", () => {
  it.each(Object.keys(VISION))("keeps ten groups as far apart in %s as Okabe and Ito's seven are at worst", (kind) => {
    const okabeIto = ["#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7"];
    const least = (colors, kind) => leastDistance(colors, (rgb) => seenWith(VISION[kind], rgb));
    expect(least(first(10), kind)).toBeGreaterThanOrEqual(
      Math.min(...Object.keys(VISION).map((kind) => least(okabeIto, kind))),
    );
  });

  it("tells 40 and 80 groups apart, and never repeats in 1,000", () => {
    expect(leastDistance([MISSING_COLOR, ...first(40)])).toBeGreaterThan(0.06);
    expect(leastDistance([MISSING_COLOR, ...first(80)])).toBeGreaterThan(0.04);
    expect(new Set(first(1000)).size).toBe(1000);
  });

  it("colours a numbered group by its number", () => {
    expect(levelColors(["10", "2"])).toEqual([first(11)[10], first(3)[2]]);
  });

  it("has ramps whose lightness runs one way, so that they survive a grey print", () => {
    const lightness = (ramp) => rampPalette(ramp).flatMap((color, at) => (at % 8 ? [] : toOklab(fromHex(color))[0]));
    expect(lightness("viridis")).toEqual(lightness("viridis").sort((a, b) => a - b));
    expect(lightness("expression")).toEqual(lightness("expression").sort((a, b) => b - a));
  });
});

describe("ticks", () => {
  it("lie inside any range, with labels that differ", () => {
    const size = fc.double({ min: 1e-6, max: 1e9, noNaN: true });
    const ratio = fc.double({ min: 1.0001, max: 1e9, noNaN: true });
    const property = fc.property(size, ratio, fc.integer({ min: 1, max: 9 }), (low, ratio, count) => {
      for (const ticks of [linearTicks, logTicks].map((find) => find([low, low * ratio], count))) {
        expect(ticks.length).toBeGreaterThan(0);
        expect(ticks.at(-1)).toBeLessThanOrEqual(low * ratio * (1 + 1e-8));
        expect(ticks[0]).toBeGreaterThanOrEqual(low - 1e-8 * low * ratio);
        expect(new Set(ticks.map((tick) => formatNumber(tick))).size).toBe(ticks.length);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("read as in print", () => {
    expect([12500, -0.25, 1e-6, 0.1 + 0.2, -0].map((value) => formatNumber(value))).toEqual([
      "12,500",
      "−0.25",
      "1e−6",
      "0.3",
      "0",
    ]);
  });
});
