import { F64s, I32s } from "../span";
import { Random, Stream } from "./random";

/** A uniform draw for each key. Equal keys get equal draws. @kernel */
export function keyedUniforms(stream: Stream, keys: I32s, length: i32, out: F64s): void {
  for (let i = 0; i < length; i++) {
    Random.start(stream, keys[i]);
    out[i] = Random.uniform();
  }
}

/** Items of rate 0 come after all others, and still in a random order. */
const LEAST_RATE = 1e-200;

/** Makes uniform draws exponential. The earliest are then a weighted sample (Efraimidis and Spirakis 2006). @kernel */
export function toWaitingTimes(draws: F64s, rates: F64s, length: i32): void {
  for (let i = 0; i < length; i++) draws[i] = -Math.log1p(-draws[i]) / max(rates[i], LEAST_RATE);
}
