import { findDoublets, read } from "cytosol";
import { timed } from "../../measure.js";

export async function secondsFor(path) {
  const data = await read(path);
  return (await timed(() => findDoublets(data, { rate: 0.1 }))).seconds;
}
