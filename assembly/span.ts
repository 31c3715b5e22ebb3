/**
 * A typed pointer into the workspace, which reads like an array. It has no length and no bounds check.
 * The engine leaves 64 spare bytes after every allocation, so a vector load may run past the end.
 */
@unmanaged
@final
export class Span<T> {
  [key: number]: T;

  @inline
  address(index: i32 = 0): usize {
    return changetype<usize>(this) + (usize(index) << alignof<T>());
  }

  @inline
  @operator("[]")
  get(index: i32): T {
    return load<T>(this.address(index));
  }

  @inline
  @operator("[]=")
  set(index: i32, value: T): void {
    store<T>(this.address(index), value);
  }

  /** The span that starts at `index`. */
  @inline
  from(index: i32): Span<T> {
    return changetype<Span<T>>(this.address(index));
  }

  /** The same memory as another element type. */
  @inline
  as<U>(): Span<U> {
    return changetype<Span<U>>(this);
  }

  /** The 16 bytes that start at `index`. */
  @inline
  vector(index: i32): v128 {
    return v128.load(this.address(index));
  }

  @inline
  setVector(index: i32, value: v128): void {
    v128.store(this.address(index), value);
  }

  /** The element at `index` in every lane. */
  @inline
  splat(index: i32): v128 {
    return v128.load_splat<T>(this.address(index));
  }

  @inline
  clear(length: i32): void {
    memory.fill(this.address(), 0, usize(length) << alignof<T>());
  }

  @inline
  copyFrom(source: Span<T>, length: i32): void {
    memory.copy(this.address(), source.address(), usize(length) << alignof<T>());
  }

  /** True where TypeScript passed `none` for an optional array. */
  @inline
  get absent(): bool {
    return changetype<usize>(this) === 0;
  }
}

export type U8s = Span<u8>;
export type U16s = Span<u16>;
export type U32s = Span<u32>;
export type I16s = Span<i16>;
export type I32s = Span<i32>;
export type F32s = Span<f32>;
export type F64s = Span<f64>;
/** Memory whose element type the kernel learns from another argument. */
export type Bytes = Span<u8>;

/** Adds 1 to a cursor, and returns where it stood. @inline */
export function advance<T>(cursor: Span<T>): i32 {
  const at = i32(cursor[0]);
  cursor[0] = <T>(at + 1);
  return at;
}

/** The first position in ascending `values[from, to)` whose value is at least `target`. @inline */
export function lowerBound<T>(values: Span<T>, from: i32, to: i32, target: T): i32 {
  let low = from;
  let size = to - from;
  while (size > 0) {
    const half = size >> 1;
    const below = values[low + half] < target;
    low = select<i32>(low + half + 1, low, below);
    size = select<i32>(size - half - 1, half, below);
  }
  return low;
}
