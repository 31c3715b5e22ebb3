import { Random, Stream } from "../math/random";
import { F64s, I32s, U8s } from "../span";

/** How many times more common a type is in its home domain. */
const HOME_ENRICHMENT = 12.0;

/** Points that are uniform on a square, as (x, y). @kernel */
export function scatterCells(from: i32, to: i32, stream: Stream, side: f64, pixel: F64s): void {
  for (let cell = from; cell < to; cell++) {
    Random.start(stream, cell);
    pixel[2 * cell] = side * Random.uniform();
    pixel[2 * cell + 1] = side * Random.uniform();
  }
}

/** Later types are rarer. @inline */
function typeWeight(type: i32, domain: i32, nDomains: i32): f64 {
  return (type % nDomains === domain ? HOME_ENRICHMENT : 1.0) / f64(3 + type);
}

function drawType(domain: i32, nTypes: i32, nDomains: i32): i32 {
  let total = 0.0;
  for (let type = 0; type < nTypes; type++) total += typeWeight(type, domain, nDomains);
  let left = total * Random.uniform();
  for (let type = 0; type < nTypes - 1; type++) {
    left -= typeWeight(type, domain, nDomains);
    if (left < 0) return type;
  }
  return nTypes - 1;
}

/** Gives each cell its domain, one of a stack of wavy layers, a type that suits it, and whether it is poor. @kernel */
export function populateTissue(
  from: i32,
  to: i32,
  stream: Stream,
  pixel: F64s,
  width: f64,
  height: f64,
  nTypes: i32,
  nDomains: i32,
  poorShare: f64,
  domains: I32s,
  types: I32s,
  poor: U8s,
): void {
  for (let cell = from; cell < to; cell++) {
    Random.start(stream, cell);
    const across = pixel[2 * cell] / width;
    const layer = (f64(nDomains) * pixel[2 * cell + 1]) / height + 0.35 * Math.sin(7.5 * across);
    const domain = min(i32(max(layer, 0)), nDomains - 1);
    domains[cell] = domain;
    types[cell] = drawType(domain, nTypes, nDomains);
    poor[cell] = u8(Random.uniform() < poorShare);
  }
}
