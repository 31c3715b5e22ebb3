import { CytosolError } from "../data/errors.ts";
import { describe } from "../data/format.ts";
import { importModule } from "../platform/runtime.ts";

/** The globals that workers have, other than constructors and namespaces. Left out are a page's `name`, `status`, … */
const GLOBALS = new Set(
  `Buffer Deno atob btoa caches clearImmediate clearInterval clearTimeout console crypto decodeURI decodeURIComponent
  encodeURI encodeURIComponent eval fetch globalThis indexedDB isFinite isNaN navigator parseFloat parseInt performance
  process queueMicrotask setImmediate setInterval setTimeout structuredClone undefined`.split(/\s+/),
);

/** What esbuild and Vite's test runner write into functions, and a stand-in for each. */
export const COMPILER_HELPERS = {
  __name: (fn: unknown) => fn,
  __vite_ssr_dynamic_import__: importModule,
};

function isProvided(name: string): boolean {
  if (GLOBALS.has(name) || Object.hasOwn(COMPILER_HELPERS, name)) return true;
  // What a program puts on the global object is enumerable, and the runtime's own classes are not.
  return /^[A-Z]/.test(name) && Object.getOwnPropertyDescriptor(globalThis, name)?.enumerable === false;
}

/** A function as an expression, and the names that it takes from around it. */
export async function inspectFunction(fn: unknown): Promise<{ source: string; free: string[] }> {
  if (typeof fn !== "function") throw new CytosolError("BAD_OPTION", `Expected a function, but got ${describe(fn)}.`);
  const [{ parse }, { analyze }] = await Promise.all([import("acorn"), import("eslint-scope")]);
  const text = Function.prototype.toString.call(fn);
  const problems: string[] = [];
  // A method's text is no expression by itself.
  for (const source of [`(${text})`, `Object.values({${text}})[0]`]) {
    let tree: Parameters<typeof analyze>[0];
    try {
      tree = parse(`"use strict";${source}`, { ecmaVersion: "latest", ranges: true }) as typeof tree;
    } catch (error) {
      problems.push((error as Error).message.replace(/ \(\d+:\d+\)$/, ""));
      continue;
    }
    const { scopes } = analyze(tree, { ecmaVersion: 2022, ignoreEval: true, fallback: "iteration" });
    const names = new Set(scopes[0].through.map(({ identifier }) => identifier.name));
    for (const found of scopes.filter((scope) => Reflect.get(scope, "thisFound"))) {
      let owner = found;
      while (owner.block.type === "ArrowFunctionExpression" && owner.upper) owner = owner.upper.variableScope;
      if (!owner.upper?.variableScope.upper) names.add("this");
    }
    return { source, free: [...names].filter((name) => !isProvided(name)) };
  }
  const problem = text.includes("[native code]") ? "it is built in or bound, and has no source" : problems[0];
  throw new CytosolError(
    "NOT_PORTABLE",
    `The function cannot be sent to a worker: ${problem}. Write it out, as in (x) => Math.sqrt(x), or export it from a module and pass { module, export }.`,
  );
}

/** The variables that a function uses and does not declare, other than standard globals. A worker would lack them. */
export async function freeVariables(fn: (...args: never[]) => unknown): Promise<string[]> {
  return (await inspectFunction(fn)).free;
}
