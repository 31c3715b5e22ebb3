import { U8s } from "../span";
import { packPixel, unpackPixel } from "./points";

/** A pixel of 1 to 4 channels as RGBA. @inline */
function pixelAt(image: U8s, index: i32, channels: i32): u32 {
  const bytes = load<u32>(image.address(index * channels));
  if (channels === 4) return bytes;
  if (channels === 3) return bytes | 0xff000000;
  return ((bytes & 255) * 0x010101) | (channels === 2 ? (bytes >> 8) << 24 : 0xff000000);
}

/**
 * Rows `from` to `to` of an RGB copy of part of an image, laid on white. The copy's corner is at (`left`, `top`), and
 * each of its pixels is `stepX` × `stepY` of the image's. The tent filter is as wide as the larger of the two pixels, so
 * it averages when shrinking and interpolates when enlarging. @kernel
 */
export function resampleImage(
  from: i32,
  to: i32,
  image: U8s,
  imageWidth: i32,
  imageHeight: i32,
  channels: i32,
  left: f32,
  top: f32,
  stepX: f32,
  stepY: f32,
  opacity: f32,
  width: i32,
  pixels: U8s,
): void {
  const reachX = max<f32>(1, stepX);
  const reachY = max<f32>(1, stepY);
  const white = f32x4.splat(255);
  for (let row = from; row < to; row++) {
    const y = top + (f32(row) + 0.5) * stepY - 0.5;
    const lastRow = min(imageHeight - 1, i32(y + reachY));
    for (let column = 0; column < width; column++) {
      const x = left + (f32(column) + 0.5) * stepX - 0.5;
      const lastColumn = min(imageWidth - 1, i32(x + reachX));
      let sum = f32x4.splat(0);
      let total: f32 = 0;
      for (let v = max(0, i32(ceil<f32>(y - reachY))); v <= lastRow; v++) {
        const down = reachY - abs<f32>(f32(v) - y);
        for (let u = max(0, i32(ceil<f32>(x - reachX))); u <= lastColumn; u++) {
          const weight = down * (reachX - abs<f32>(f32(u) - x));
          sum = f32x4.add(
            sum,
            f32x4.mul(f32x4.splat(weight), unpackPixel(pixelAt(image, v * imageWidth + u, channels))),
          );
          total += weight;
        }
      }
      const mean = f32x4.div(sum, f32x4.splat(total));
      const alpha = f32x4.splat((opacity * f32x4.extract_lane(mean, 3)) / 255);
      const color = packPixel(f32x4.add(white, f32x4.mul(alpha, f32x4.sub(mean, white))));
      const out = pixels.address(3 * (row * width + column));
      store<u16>(out, u16(color));
      store<u8>(out, u8(color >> 16), 2);
    }
  }
}
