import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { read, toH5ad } from "../../src/index.ts";
import { randomCounts } from "../support/matrices.js";
import { asFiles, entriesOf, mtxFiles, spotRows, toCsv, toParquet, toPng, visiumFiles } from "./folders.js";
import { expectError, expectToSurviveDamage, readNoting } from "./support.js";

const matrix = mtxFiles(40, 10, entriesOf(randomCounts(40, 10)), { prefix: "filtered_feature_bc_matrix/" });
const MTX = "filtered_feature_bc_matrix/matrix.mtx";
const POSITIONS = "spatial/tissue_positions.csv";
const slide = () => visiumFiles({ ...matrix, [POSITIONS]: toCsv(spotRows(40)) });

describe("a file that is cut or changed gives a result or a clear error", () => {
  it.each([
    ["Matrix Market", MTX, Buffer.from(matrix[MTX])],
    ["gzipped Matrix Market", MTX, gzipSync(matrix[MTX])],
    ["positions as text", POSITIONS, Buffer.from(toCsv(spotRows(40)))],
    ["Parquet", POSITIONS, toParquet(spotRows(40), { rowGroupSize: 25 })],
    ["uncompressed Parquet", POSITIONS, toParquet(spotRows(40), { codec: "UNCOMPRESSED", statistics: false })],
    ["PNG", "spatial/tissue_lowres_image.png", toPng(9, 7)],
  ])("in %s", (_, name, bytes) => {
    const files = slide();
    return expectToSurviveDamage(bytes, (broken) => readNoting(asFiles({ ...files, [name]: broken })), 100);
  });

  it("in our .h5ad", async () => expectToSurviveDamage(await toH5ad(await read(asFiles(slide()))), readNoting, 100));

  it("however many came before it", async () => {
    const bytes = await toH5ad(await read(asFiles(matrix)));
    const unknownVersion = bytes.with(8, 9);
    for (let count = 0; count < 2500; count++) await read(unknownVersion).catch(() => {});
    await expectError(read(unknownVersion), "BAD_FILE", /bad superblock version/);
    expect((await read(bytes)).nCells).toBe(40);
  });
});
