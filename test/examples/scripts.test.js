import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { read } from "../../src/index.ts";
import { execute, workingFolder } from "../support/commands.js";
import { adjustedRandIndex } from "../support/numbers.js";

const { path, text } = workingFolder();
const cwd = join(import.meta.dirname, "../..");

describe("the example", () => {
  it.each([
    [
      "node",
      process.execPath,
      "examples/node/analyze.js",
      ["data.h5ad", "markers.csv", "report.html", "umap.png"],
      "Markers",
    ],
    [
      "deno",
      join(cwd, "node_modules/.bin/deno"),
      "run --no-lock --no-prompt --allow-read --allow-write examples/deno/analyze.ts",
      ["data.h5ad", "report.html"],
      "Depth by cluster",
    ],
  ])("for %s finds the simulated types and writes its files", async (name, program, line, files, heading) => {
    const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
    const { code, stderr } = await execute(program, [...line.split(" "), path(name)], { cwd, env });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(readdirSync(path(name)).sort()).toEqual(files);
    expect(text(`${name}/report.html`)).toContain(`<h2>${heading}</h2>`);
    const { cells } = await read(path(name, "data.h5ad"));
    expect(adjustedRandIndex(cells.strings("cluster"), cells.strings("cellType"))).toBeGreaterThan(0.9);
  });
});
