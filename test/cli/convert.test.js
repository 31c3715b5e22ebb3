import { existsSync, writeFileSync } from "node:fs";
import { beforeAll, describe, expect, it } from "vitest";
import { read } from "../../src/index.ts";
import { workingFolder } from "../support/commands.js";

const { cytosol, path, text } = workingFolder();
const COUNTS = "gene,a-1,b-1\nACTB,5,0\nCD4,1,2\n";

beforeAll(() => {
  writeFileSync(path("counts.csv"), COUNTS);
  writeFileSync(path("positions.csv"), "Barcode;X;Y\r\nb;3,5;4\r\na;1;2\r\n");
});

describe("convert", () => {
  it("goes through every format and back", async () => {
    const names = ["counts.csv", "data.h5ad", "folder/", "data.h5", "back.csv"];
    for (const [at, name] of names.slice(1).entries()) {
      expect((await cytosol(`convert ${names[at]} -o ${name} -q`)).code).toBe(0);
    }
    expect(text("back.csv")).toBe(COUNTS);
  });

  it("takes the shared flags, and saves only the --genes", async () => {
    writeFileSync(path("genes.txt"), "CD4\n");
    expect((await cytosol("convert counts.csv -o some.csv --genes genes.txt --seed 3 --threads 1 -q")).code).toBe(0);
    expect(text("some.csv")).toBe("gene,a-1,b-1\nCD4,1,2\n");
    expect((await cytosol("info some.csv --seed 3")).stdout).toMatch(/Genes +1\n/);
  });

  it("joins --positions by barcode, and says how", async () => {
    const { stderr } = await cytosol("convert counts.csv --positions positions.csv -o placed.h5ad");
    expect(stderr).toMatch(/warning: positions.csv has 2 names that match only apart from a suffix/);
    expect([...(await read(path("placed.h5ad"))).spatial.pixel.values]).toEqual([1, 2, 3.5, 4]);
    expect((await cytosol("run counts.csv counts.csv --positions positions.csv -o out")).code).toBe(2);
  });

  it("takes the orientation of both tables", async () => {
    await cytosol("convert counts.csv -o cells.tsv --output-rows cells");
    expect(text("cells.tsv")).toBe("barcode\tACTB\tCD4\na-1\t5\t1\nb-1\t0\t2\n");
    writeFileSync(path("plain.csv"), ",a,b\nc,1,2\n");
    expect((await cytosol("info plain.csv")).stderr).toContain('set --rows to "cells"');
    expect(JSON.parse((await cytosol("info plain.csv --rows cells --json")).stdout)).toMatchObject({
      nCells: 1,
      nGenes: 2,
    });
  });

  it("refuses an unknown extension before it reads", async () => {
    const { code, stderr } = await cytosol("convert absent.h5 -o data.rds");
    expect([code, existsSync(path("data.rds"))]).toEqual([1, false]);
    expect(stderr).toContain("End the name with .h5ad");
  });
});
