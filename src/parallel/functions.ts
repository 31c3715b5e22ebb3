// How a function gets to a worker: as its source, as a module's export, or by name if it is cytosol's own.
import { CytosolError } from "../data/errors.ts";
import { describe, listSome } from "../data/format.ts";
import { checkOptions, either, instanceOf, text } from "../data/options.ts";
import { notFound } from "../data/suggest.ts";
import { Folder } from "../platform/folder.ts";
import { builtFile } from "../platform/programs.ts";
import { builtin, importModule, runtime } from "../platform/runtime.ts";
import type { ItemFunction } from "./context.ts";
import { COMPILER_HELPERS, inspectFunction } from "./free-variables.ts";

/** A function that each worker imports, so that it may use its module's imports and helpers. */
export interface ModuleExport {
  /** A URL, or a path from the working directory. */
  module: string | URL;
  /** Default "default". */
  export?: string;
}

/** A function that stands alone, or a module's export. */
export type ParallelFunction<Item, Result, Shared = undefined> = ItemFunction<Item, Result, Shared> | ModuleExport;

export type FunctionReference =
  { source: string } | { url: string; export: string; text?: string } | { own: string; file?: string };

type AnyFunction = ItemFunction<unknown, unknown, unknown>;

/** One of cytosol's own functions, under the name by which workers and checkpoints know it. */
export interface OwnTask<Item, Result, Shared> {
  readonly reference: FunctionReference;
  readonly run: ItemFunction<Item, Result, Shared>;
}

const ownTasks = new Map<string, unknown>();

/**
 * Call it at the top level of a module that src/index.ts loads, or else give the built `file` to load. Checkpoints
 * store the name, so end it with a number, as in "nnsvg/1", and raise that when old results must not join new ones.
 */
export function defineTask<Item, Result, Shared>(
  name: string,
  run: ItemFunction<Item, Result, Shared>,
  file?: string,
): OwnTask<Item, Result, Shared> {
  ownTasks.set(name, run);
  return { reference: { own: name, file }, run };
}

async function toUrl(module: string | URL): Promise<string> {
  if (runtime === "browser") return new URL(module, location.href).href;
  if (module instanceof URL || /^[a-z]{2,}:/i.test(module)) return String(module);
  return (await builtin("url")).pathToFileURL(module).href;
}

async function readModule(url: string): Promise<string> {
  const file = await Folder.at(new URL(url));
  const source = file.readText("");
  if (source === undefined)
    throw new CytosolError(
      "FILE_NOT_FOUND",
      `The module ${file.path} does not exist. Check the path and its spelling.`,
    );
  return source;
}

/** Checks that a worker could have the function, before any starts. */
export async function referTo(step: string, fn: unknown): Promise<FunctionReference> {
  if (typeof fn === "object" && fn !== null && "module" in fn) {
    const given = checkOptions(step, fn, { module: either(text(), instanceOf(URL)), export: text().or("default") });
    const url = await toUrl(given.module);
    return { url, export: given.export, text: url.startsWith("file:") ? await readModule(url) : undefined };
  }
  if (typeof fn !== "function")
    throw new CytosolError("BAD_OPTION", `${step} takes a function or { module, export }, but got ${describe(fn)}.`);
  const { source, free } = await inspectFunction(fn);
  if (free.length === 0) return { source };
  throw new CytosolError(
    "NOT_PORTABLE",
    `${step}: the function uses ${listSome(free)} from outside itself, which a worker does not have. Pass values in the option shared, take cytosol from context.cytosol, or export the function from a module and pass { module, export }.`,
  );
}

/** What must stay the same for results to be kept. A module counts by its text, wherever it lies. */
export function identify(reference: FunctionReference): string[] {
  if ("source" in reference) return ["source", reference.source];
  if ("own" in reference) return ["own", reference.own];
  return ["module", reference.text ?? reference.url, reference.export];
}

export async function revive(reference: FunctionReference): Promise<AnyFunction> {
  if ("source" in reference) {
    const make = new Function(...Object.keys(COMPILER_HELPERS), `"use strict";return ${reference.source}`);
    return make(...Object.values(COMPILER_HELPERS));
  }
  if ("own" in reference) {
    if (reference.file && !ownTasks.has(reference.own)) await importModule(builtFile(reference.file));
    if (!ownTasks.has(reference.own)) throw notFound("task", reference.own, [...ownTasks.keys()]);
    return ownTasks.get(reference.own) as AnyFunction;
  }
  const exports = await importModule(reference.url);
  const names = Object.keys(exports).filter((name) => typeof exports[name] === "function");
  if (!names.includes(reference.export)) throw notFound("exported function", reference.export, names);
  return exports[reference.export];
}
