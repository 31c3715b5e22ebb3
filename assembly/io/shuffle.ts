// HDF5's shuffle filter: see unshuffle.ts.
import { U8s } from "../span";

/** Splits `count` elements of `width` bytes into planes. @kernel */
export function shuffleBytes(elements: U8s, width: i32, count: i32, planes: U8s): void {
  let i = 0;
  for (; width === 4 && i + 4 <= count; i += 4) {
    const words = elements.vector(4 * i);
    const bytes = i8x16.shuffle(words, words, 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    v128.store32_lane(planes.address(i), bytes, 0);
    v128.store32_lane(planes.address(count + i), bytes, 1);
    v128.store32_lane(planes.address(2 * count + i), bytes, 2);
    v128.store32_lane(planes.address(3 * count + i), bytes, 3);
  }
  for (; i < count; i++) {
    for (let byte = 0; byte < width; byte++) planes[byte * count + i] = elements[i * width + byte];
  }
}
