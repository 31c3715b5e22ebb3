import { Span } from "../span";

/** Zeros with the spare bytes that the engine leaves after an allocation. */
export function zeros<T>(length: i32): Span<T> {
  const bytes = usize(length) * sizeof<T>() + 64;
  const address = heap.alloc(bytes);
  memory.fill(address, 0, bytes);
  return changetype<Span<T>>(address);
}

export function spanOf<T>(values: T[]): Span<T> {
  const span = zeros<T>(values.length);
  for (let i = 0; i < values.length; i++) span[i] = values[i];
  return span;
}
