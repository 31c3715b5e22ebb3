import { F64s, I32s } from "../span";
import { Random, Stream } from "./random";

/** A uniform draw for each key. Equal keys get equal draws. @kernel */
export function keyedUniforms(stream: Stream, keys: I32s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) {
    Random.start(stream, keys[i]);
    out[i] = Random.uniform();
  }
}
