// Features are rows, with a value for each point.
import { F32s, F64s } from "../span";

/** Each feature's squared errors, and its squares about its own mean. @kernel */
export function measureFit(
  from: i32,
  to: i32,
  actual: F64s,
  fitted: F64s,
  count: i32,
  errors: F64s,
  spreads: F64s,
): void {
  for (let feature = from; feature < to; feature++) {
    const own = actual.from(feature * count);
    let mean: f64 = 0;
    for (let point = 0; point < count; point++) mean += own[point] / count;
    for (let point = 0; point < count; point++) {
      errors[feature] += (own[point] - fitted[feature * count + point]) ** 2;
      spreads[feature] += (own[point] - mean) ** 2;
    }
  }
}

/** Copies the points `from` to `to` of `features` rows into columns of points × `width`, floored at 0. @kernel */
export function storeFeatures(
  from: i32,
  to: i32,
  predicted: F64s,
  count: i32,
  features: i32,
  width: i32,
  out: F32s,
): void {
  for (let feature = 0; feature < features; feature++)
    for (let point = from; point < to; point++)
      out[point * width + feature] = f32(max(predicted[feature * count + point], 0));
}
