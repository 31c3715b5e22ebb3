import type { NumberArray } from "../data/arrays.ts";
import { type Kernels, parameters } from "./generated/kernels.ts";
import type { Call } from "./job.ts";

/** What a kernel is given for an array. The address can differ by thread or by chunk. */
export interface Pointer<Elements extends NumberArray = NumberArray> {
  readonly address: number;
  readonly threadStride?: number;
  readonly chunkStride?: number;
  /** Never set: it lets the compiler tell arrays of different types apart. */
  readonly elements?: Elements;
}

/** Passed for an optional array that is not there. The kernel sees `span.absent`. */
export const none: Pointer<never> = { address: 0 };

/** A reader of cells or genes. Only the engine makes one. */
export interface Reader<Of extends "cells" | "genes"> extends Pointer {
  readonly reads: Of;
}

export type Stream = bigint & { readonly stream: true };

export type KernelName = keyof Kernels;

/** The kernels that have all the parameters in `Supplied`. */
export type KernelTaking<Supplied> = {
  [Name in KernelName]: Kernels[Name] extends Supplied ? Name : never;
}[KernelName];

/** A kernel's arguments by name, less those that the engine supplies. */
export type Arguments<Name extends KernelName, Supplied extends PropertyKey = never> = Omit<Kernels[Name], Supplied>;

/** A chunk's own partial sums, which the engine adds to `total` in chunk order. See `Scope.summed`. */
export class Summed implements Pointer<Float64Array> {
  readonly address = 0;
  readonly total: Pointer<Float64Array>;
  readonly length: number;

  constructor(total: Pointer<Float64Array>, length: number) {
    this.total = total;
    this.length = length;
  }
}

export function summedArguments(args: object): [string, Summed][] {
  return Object.entries(args).filter((entry): entry is [string, Summed] => entry[1] instanceof Summed);
}

/** Puts named arguments in the kernel's order. `from` and `to`, unless given, are left for each chunk to fill. */
export function toCall(kernel: KernelName, args: object): Call {
  const call: Call = { kernel, values: [], strides: [], from: -1, to: -1 };
  for (const [position, name] of parameters[kernel].entries()) {
    const value = (args as Record<string, Pointer | number | bigint | boolean | undefined>)[name];
    if (value instanceof Summed) throw new TypeError(`${kernel}: only a chunked run can sum "${name}"`);
    if (typeof value === "object") {
      call.values.push(value.address);
      const { threadStride = 0, chunkStride = 0 } = value;
      if (threadStride || chunkStride) call.strides.push([position, value.address, threadStride, chunkStride]);
    } else if (value !== undefined) {
      call.values.push(typeof value === "boolean" ? Number(value) : value);
    } else if (name === "from" || name === "to") {
      call[name] = position;
      call.values.push(0);
    } else {
      throw new TypeError(`${kernel}: "${name}" is missing`);
    }
  }
  return call;
}
