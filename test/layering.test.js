import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, normalize, sep } from "node:path";
import { describe, expect, it } from "vitest";

const ROOT = join(import.meta.dirname, "../src");
/** A folder may import from lower tiers, and from its own if that makes no cycle. Unlisted folders hold methods. */
const TIERS = { data: 0, platform: 0, engine: 1, parallel: 1, report: 3, workflows: 4, cli: 5 };
const tierOf = (folder) => TIERS[folder] ?? 2;

const files = readdirSync(ROOT, { recursive: true })
  .filter((path) => path.endsWith(".ts") && path.includes(sep) && !path.includes("generated"))
  .map((path) => ({ path, folder: path.split(sep)[0], source: readFileSync(join(ROOT, path), "utf8") }));
const imports = files.flatMap(({ path, folder, source }) =>
  [...source.matchAll(/(?:from |import\()"(\.[^"]+)"/g)]
    .map(([, target]) => ({ path, from: folder, to: normalize(join(dirname(path), target)).split(sep)[0] }))
    .filter(({ from, to }) => from !== to),
);

describe("imports", () => {
  it("point downwards", () => {
    expect(imports.length).toBeGreaterThan(100);
    expect(
      imports.filter(({ from, to }) =>
        to === "index.ts" ? tierOf(from) < TIERS.workflows : tierOf(to) > tierOf(from),
      ),
    ).toEqual([]);
  });

  it("make no cycle between folders", () => {
    const reaches = (from, goal, seen = new Set()) =>
      imports.some(
        ({ from: source, to }) =>
          source === from && (to === goal || (!seen.has(to) && reaches(to, goal, seen.add(to)))),
      );
    expect([...new Set(files.map(({ folder }) => folder))].filter((folder) => reaches(folder, folder))).toEqual([]);
  });

  it("leave the runtime's own modules to platform and cli", () => {
    const bound = files.filter(
      ({ folder, source }) =>
        !["platform", "cli"].includes(folder) && /^import (?!type).*"node:|\bprocess\.\w+\(|\bDeno\./m.test(source),
    );
    expect(bound.map(({ path }) => path)).toEqual([]);
  });
});

it("leaves the addresses of arrays to the engine", () => {
  // HDF5 files and sockets have addresses of their own.
  const others = files.filter(({ path }) => !/^(engine|platform|io.hdf5|io.h5ad)\b/.test(path));
  expect(others.filter(({ source }) => /\.address\b/.test(source)).map(({ path }) => path)).toEqual([]);
});

describe("the same bits on every runtime", () => {
  // Figures and the report's page only draw.
  const computing = files
    .filter(({ path }) => !/^(plot|report.page)\b/.test(path))
    .map(({ path, source }) => ({ path, code: source.replace(/\/\*[\s\S]*?\*\/|(?<=^|\s)\/\/.*/g, "") }));
  const matching = (pattern) =>
    computing.flatMap(({ path, code }) => (code.match(pattern) ?? []).map((found) => `${path}: ${found}`));

  it("need no function of Math that a runtime may round its own way", () => {
    expect(computing.length).toBeGreaterThan(100);
    const exact = "abs|ceil|clz32|floor|fround|imul|max|min|round|sign|sqrt|trunc|[A-Z][A-Z\\d_]*";
    expect(matching(new RegExp(`\\bMath\\b(?!\\.(${exact})\\b).*`, "g"))).toEqual([]);
  });

  it("need no powers but squares and those of two", () => {
    expect(matching(/.*(?<![^\w.](2n?|256)) \*\*(?! 2\b(?!\.)).*/g)).toEqual([]);
  });

  it("need no locale of the machine's", () => {
    expect(matching(/\b(localeCompare\((?![^()]*, "en"\))|toLocale\w+\((?!"en)|Intl\.).*/g)).toEqual([]);
  });
});
