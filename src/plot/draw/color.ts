/** Red, green and blue, from 0 to 255. */
export type Rgb = [number, number, number];

/** Reads "#rrggbb" or "#rgb". */
export function fromHex(hex: string): Rgb {
  const packed = Number.parseInt(hex.length === 4 ? hex.slice(1).replace(/./g, "$&$&") : hex.slice(1), 16);
  return [packed >> 16, (packed >> 8) & 255, packed & 255];
}

export function toHex(rgb: Rgb): string {
  return `#${rgb.map((value) => Math.round(value).toString(16).padStart(2, "0")).join("")}`;
}

/** Each colour as one opaque RGBA pixel. */
export function packColors(colors: readonly string[]): Uint32Array {
  return new Uint32Array(Uint8Array.from(colors.flatMap((color) => [...fromHex(color), 255])).buffer);
}

/** Lightness and two axes of hue, in which distances match perceived differences (Ottosson 2020). */
export function toOklab(rgb: Rgb): [number, number, number] {
  const [r, g, b] = rgb.map((value) => (value <= 10 ? value / 255 / 12.92 : ((value / 255 + 0.055) / 1.055) ** 2.4));
  const l = Math.cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b);
  const m = Math.cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b);
  const s = Math.cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b);
  return [
    0.2104542553 * l + 0.793617785 * m - 0.0040720468 * s,
    1.9779984951 * l - 2.428592205 * m + 0.4505937099 * s,
    0.0259040371 * l + 0.7827717662 * m - 0.808675766 * s,
  ];
}
