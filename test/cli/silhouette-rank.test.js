import { existsSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { silhouetteRank } from "../../src/index.ts";
import { parseCsv, workingFolder } from "../support/commands.js";
import { expressed } from "../support/expressed.js";
import { seeded } from "../support/numbers.js";
import { describeSlurm } from "../support/slurm.js";
import { squareGrid } from "../support/tissue.js";

const { path, text, cytosol } = workingFolder();
const grid = squareGrid(8, 8);
const random = seeded(1);
const level = (base) => Math.round(1000 * (base + random())) / 1000;
const genes = {
  noise: grid.map(() => level(0)),
  "left edge": grid.map(([x]) => level(x < 2 ? 2 : 0)),
  absent: grid.map(() => 0),
};
const save = (name, rows) => writeFileSync(path(name), rows.map((row) => `${row.join("\t")}\n`).join(""));
const fields = (name, separator) =>
  text(name)
    .trimEnd()
    .split("\n")
    .map((line) => line.split(separator));
const run = (flags, positions = "positions.txt") =>
  cytosol(`silhouette-rank -x expression.txt -c ${positions} -r 0.9 0.95 -e 0.1 0.3 --permutations 400 -p 1 ${flags}`);
const OVERALL = "silhouette.overall.pval.txt";

beforeAll(async () => {
  const positions = grid.map((point, cell) => [`c${cell}`, ...point]);
  save("expression.txt", [["", ...positions.map(([id]) => id)], ...Object.entries(genes).map((row) => row.flat())]);
  save("positions.txt", [["ID", "sdimx", "sdimy"], ...grid.map((point, cell) => [cell + 1, ...point])]);
  save("rotated.txt", [["ID", "x", "y"], ...positions.slice(3), ...positions.slice(0, 3)]);
  save("short.txt", [["ID", "x", "y"], ...positions.slice(1)]);
  expect((await run("-o plain -a /usr/bin -v -w")).code).toBe(0);
});

describe("cytosol silhouette-rank", () => {
  it("writes the original's files, with the numbers of the function", async () => {
    const options = { widths: [0.9, 0.95], cutoffs: [0.1, 0.3], permutations: 400, details: true };
    const [noise, edge] = await silhouetteRank(expressed(grid, genes), options);
    const line = (name, row) => [name, row.statistic, row.fisherPval, row.fisherQval].map(String);
    expect(fields(`plain/${OVERALL}`, " ")).toEqual([
      line("left_edge", edge),
      line("noise", noise),
      ["absent", "0", "1", "1"],
    ]);
    const score = edge["score_0.9_0.3"].toFixed(10);
    expect(fields("plain/silhouette.exact.rbp.0.90.top.0.300.txt", "\t")[0]).toEqual(["0", "left_edge", score]);
    expect(fields("plain/silhouette.exact.rbp.0.90.top.0.300.pval.txt", " ")[0].slice(0, 4)).toEqual([
      "left_edge",
      "19",
      "19",
      score,
    ]);
    expect(parseCsv(text("plain/silhouette.genes.csv")).map(({ status }) => status)).toEqual([
      "ok",
      "ok",
      "not detected",
    ]);
  });

  it("matches by id where the orders differ, and names the files of the other matrix", async () => {
    expect((await run("-o rotated", "rotated.txt")).stderr).toContain("matched by id");
    expect(text(`rotated/${OVERALL}`)).toBe(text(`plain/${OVERALL}`));
    await run("-o sim -m sim -q 1");
    expect(fields("sim/silhouette.sim.overall.pval.txt", " ")[0][0]).toBe("left_edge");
  });

  it("refuses bad input, and leaves nothing", async () => {
    expect(await run("-o none", "short.txt")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("63 positions"),
    });
    expect((await run("-o none -r 2")).code).toBe(2);
    expect(existsSync(path("none"))).toBe(false);
  });
});

describeSlurm("cytosol silhouette-rank on SLURM", () => {
  it("writes the same file", { timeout: 120_000 }, async () => {
    expect(await run("-o cluster --backend slurm --job-dir jobs")).toMatchObject({ code: 0 });
    expect(text(`cluster/${OVERALL}`)).toBe(text(`plain/${OVERALL}`));
  });
});
