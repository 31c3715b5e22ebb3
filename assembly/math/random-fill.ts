import { F64s, I32s } from "../span";
import { Random, Stream } from "./random";

/** Standard normal draws, each from the stream of its own position. @kernel */
export function fillNormal(from: i32, to: i32, stream: Stream, out: F64s): void {
  for (let item = from; item < to; item++) {
    Random.start(stream, item);
    out[item] = Random.normal();
  }
}

/** A uniformly random order of 0 to `length` - 1 (Fisher-Yates). @kernel */
export function randomPermutation(length: i32, stream: Stream, out: I32s): void {
  Random.start(stream, 0);
  for (let item = 0; item < length; item++) {
    const other = Random.below(item + 1);
    out[item] = out[other];
    out[other] = item;
  }
}
