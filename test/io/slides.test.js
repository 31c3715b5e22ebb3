import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { encode } from "fast-png";
import { describe, expect, it } from "vitest";
import { merge, read, toH5ad } from "../../src/index.ts";
import {
  asFiles,
  changed,
  gzipped,
  mtxFiles,
  POSITION_NAMES,
  spotRows,
  toCsv,
  toParquet,
  toPng,
  visiumFiles,
  within,
} from "./folders.js";
import { expectError, readNoting, scratchFolders, snapshot } from "./support.js";

const folderWith = scratchFolders();
const CSV = "spatial/tissue_positions.csv";
const LOWRES = "spatial/tissue_lowres_image.png";
const PIXELS = [-5, 10.5, 995, 11.5, 1995, 12.5];
const GRID = [0, 1, 1, 3, 2, 5];
const rows = spotRows(3);
const open = (changes) => readNoting(asFiles(visiumFiles(changes)));

function expectPlaced({ spatial, cells }) {
  expect([[...spatial.pixel.values], [...spatial.array.values]]).toEqual([PIXELS, GRID]);
  expect(cells.column("inTissue")).toEqual([true, true, true]);
}

describe("Space Ranger's output", () => {
  it("has positions by barcode with x the pixel column, scale factors and images, from wherever it is opened", async () => {
    const files = within("run/outs", visiumFiles());
    const root = folderWith(files);
    const paths = [
      "run",
      "run/outs",
      "run/outs/filtered_feature_bc_matrix",
      "run/outs/filtered_feature_bc_matrix/matrix.mtx",
    ];
    for (const source of [asFiles(files), ...paths.map((path) => join(root, path))]) {
      const { data, warnings } = await readNoting(source);
      expectPlaced(data);
      const { images, scaleFactors } = data.spatial.sections.sample;
      expect([data.spatial.platform, warnings, scaleFactors.tissue_lowres_scalef]).toEqual(["visium", [], 0.01]);
      expect(images.lowres).toEqual({
        width: 3,
        height: 2,
        channels: 3,
        pixels: new Uint8Array(18).map((_, at) => at),
      });
      expect(images.hires).toMatchObject({ width: 6, height: 4, channels: 4 });
    }
  });

  const reordered = [POSITION_NAMES, ...rows].map((row) => row.toReversed());
  it.each([
    ["no header under the newer name", CSV, toCsv(rows.slice(1))],
    ["a header under the older name", "spatial/tissue_positions_list.csv", toCsv([POSITION_NAMES, ...rows])],
    ["columns in another order and case", CSV, toCsv(reordered).replace("pxl_col", "PXL_Col")],
    [
      "a title, semicolons and decimal commas",
      CSV,
      `Slide 1\r\n\r\n${toCsv(rows).replaceAll(",", ";").replaceAll(".", ",")}`,
    ],
    ["UTF-16", CSV, Buffer.from(`\ufeff${toCsv(rows)}`, "utf16le")],
    ["R's short header", CSV, toCsv([["tissue", "row", "col", "imagerow", "imagecol"], ...rows])],
    ["gzip", `${CSV}.gz`, gzipSync(toCsv(rows))],
    ["Parquet in row groups", "spatial/tissue_positions.parquet", toParquet(rows, { rowGroupSize: 3 })],
    [
      "gzipped Parquet of 64-bit numbers",
      "spatial/tissue_positions.parquet.gz",
      gzipSync(toParquet(rows, { whole: "INT64" })),
    ],
    ["Parquet with gzipped pages", CSV, toParquet(rows, { codec: "GZIP", compressors: { GZIP: gzipSync } })],
  ])("takes positions with %s", async (_, name, content) => {
    expectPlaced((await open({ [CSV]: undefined, [name]: content })).data);
  });

  it("reads a long table of positions in parts", async () => {
    const others = Array.from({ length: 110_000 }, (_, spot) => [`spot${spot}`.padEnd(70, "x"), 0, 0, 0, 1.5, 2.5]);
    const all = [POSITION_NAMES, rows[1], ...others.slice(0, 50_000), rows[2], ...others.slice(50_000), rows[3]];
    expectPlaced((await open({ [CSV]: toCsv(all).trimEnd() })).data);
  });

  it("says when barcodes match only in part, apart from their suffix, or not at all", async () => {
    const partial = await open({ [CSV]: toCsv(rows.slice(0, 3)) });
    expect([...partial.data.spatial.pixel.values]).toEqual([Number.NaN, Number.NaN, ...PIXELS.slice(2)]);
    expect(partial.warnings).toEqual([expect.stringMatching(/no position for 1 of the 3 barcodes/)]);
    for (const suffix of [",", ".1,"]) {
      const { data, warnings } = await open({ [CSV]: toCsv(rows).replaceAll("-1,", suffix) });
      expectPlaced(data);
      expect(warnings).toEqual([expect.stringMatching(/match only apart from "-1"/)]);
    }
    const none = await open({ [CSV]: toCsv(rows.slice(0, 1)) });
    expect([none.data.spatial, none.warnings]).toEqual([
      undefined,
      [expect.stringMatching(/has none of the barcodes/)],
    ]);
  });

  it("refuses repeated barcodes, and what is no position", async () => {
    await expectError(open({ [CSV]: toCsv([...rows, rows[1]]) }), "BAD_FILE", /"cell2-1" twice/);
    await expectError(open({ [CSV]: toCsv(rows).replace("995", "left") }), "BAD_FILE", /left/);
    await expectError(open({ [CSV]: "a,b\nc,d\n" }), "BAD_FILE", /nor a header that names x and y/);
    await expectError(open({ "spatial/scalefactors_json.json": "{" }), "BAD_FILE", /it is not JSON/);
  });

  it("keeps samples apart that share their barcodes, under GEO's prefixes too", async () => {
    const geo = (prefix, files) => gzipped(changed(files, ([name, content]) => [prefix + name.split("/")[1], content]));
    const moved = visiumFiles({ [CSV]: toCsv(rows.map((row) => row.with(5, 7))) });
    const root = folderWith({ ...geo("GSM1_a_", visiumFiles()), ...geo("GSM2_b_", moved) });
    const [a, b] = await Promise.all(
      ["GSM1_a_", "GSM2_b_"].map((prefix) => read(join(root, `${prefix}matrix.mtx.gz`))),
    );
    const both = await merge({ a, b });
    expect([...both.spatial.pixel.dimension(0)]).toEqual([-5, 995, 1995, 7, 7, 7]);
    expect(Object.keys(both.spatial.sections.b.images)).toEqual(["lowres", "hires"]);
    expect(await snapshot((await read(await toH5ad(both))).spatial)).toEqual(await snapshot(both.spatial));
  });

  it("matches prefixed folders", async () => {
    const files = { ...changed(visiumFiles(), ([name, content]) => [`S1_${name}`, content]), [`S2_${CSV}`]: "" };
    expectPlaced(await read(asFiles(files)));
  });

  it("takes plain positions from within the folder given, and only warns if they are none", async () => {
    const counts = mtxFiles(2, 1, [], { prefix: "mtx/" });
    const root = folderWith({
      ...counts,
      "positions.tsv": "spot\tX\tY\tcluster\ncell1-1\t3\t4\ta\ncell0-1\t1\t2\tb\n",
    });
    const { spatial, cells } = await read(root);
    expect([spatial.platform, cells.names, ...spatial.pixel.values]).toEqual(["other", ["barcode"], 1, 2, 3, 4]);
    expect((await read(join(root, "mtx"))).spatial).toBeUndefined();
    const { warnings } = await readNoting(asFiles({ ...counts, "positions.csv": "chromosome,start\n1,2\n" }));
    expect(warnings).toEqual([expect.stringMatching(/A table is not used/)]);
  });

  it("does not guess whose positions lie beside several samples", async () => {
    const samples = ["a_", "b_"].map((prefix) => mtxFiles(3, 1, [], { prefix }));
    const { data, warnings } = await readNoting(
      join(folderWith({ ...samples[0], ...samples[1], [CSV]: toCsv(rows) }), "a_matrix.mtx"),
    );
    expect([data.spatial, warnings]).toEqual([undefined, [expect.stringMatching(/could belong to any of "a", "b"/)]]);
  });

  it.each([
    [{ depth: 16, channels: 1, data: Uint16Array.of(256, 65535) }, [1, 255]],
    [{ channels: 2, data: Uint8Array.of(1, 2, 3, 4) }, [1, 1, 1, 2, 3, 3, 3, 4]],
    [{ depth: 1, channels: 1, data: Uint8Array.of(0b0100_0000) }, [0, 255]],
    [
      {
        channels: 1,
        data: Uint8Array.of(1, 0),
        palette: [
          [1, 2, 3],
          [4, 5, 6],
        ],
      },
      [4, 5, 6, 1, 2, 3],
    ],
  ])("takes any kind of PNG (%#)", async (image, pixels) => {
    const { data } = await open({ [LOWRES]: encode({ width: 2, height: 1, ...image }) });
    expect([...data.spatial.sections.sample.images.lowres.pixels]).toEqual(pixels);
  });

  it("leaves out an image that claims more than it can hold, or is not wanted", async () => {
    const { data, warnings } = await open({ [LOWRES]: toPng(3, 2).with(17, 200) });
    expect(Object.keys(data.spatial.sections.sample.images)).toEqual(["hires"]);
    expect(warnings).toEqual([expect.stringMatching(/cannot hold the 13,107,203 × 2 pixels/)]);
    expect((await read(asFiles(visiumFiles()), { images: "none" })).spatial.sections.sample.images).toEqual({});
  });
});

describe("Visium HD", () => {
  const bins = (size, changes) =>
    within(
      `outs/binned_outputs/square_0${String(size).padStart(2, "0")}um`,
      visiumFiles({
        "spatial/scalefactors_json.json": JSON.stringify({ bin_size_um: size }),
        [LOWRES]: undefined,
        "spatial/tissue_hires_image.png": undefined,
        ...changes,
      }),
    );
  const parquet = { "spatial/tissue_positions.parquet": toParquet(rows) };
  const files = { ...bins(2, parquet), ...bins(8, { ...parquet, [CSV]: undefined }), ...bins(16) };

  it("gives 8 µm bins unless binSize says otherwise, from Parquet or CSV and without images", async () => {
    for (const binSize of [undefined, 2, 16]) {
      const data = await read(asFiles(files), { binSize });
      expectPlaced(data);
      expect(data.spatial.platform).toBe("visium-hd");
      expect(data.spatial.sections.sample).toEqual({ images: {}, scaleFactors: { bin_size_um: binSize ?? 8 } });
    }
    await expectError(read(asFiles(files), { binSize: 4 }), "NOT_FOUND", /no bins of 4 µm, only of 2, 8, 16/);
    await expectError(read(asFiles(visiumFiles()), { binSize: 8 }), "NOT_FOUND", /Leave out the binSize option/);
  });

  it("finds images in outs/spatial or with another size, past links that lead nowhere", async () => {
    const hires = bins(2, { "spatial/tissue_hires_image.png": toPng(2, 2) });
    const root = folderWith({ ...files, ...hires, [`outs/${LOWRES}`]: toPng(5, 1) });
    const own = join(root, "outs/binned_outputs/square_008um");
    symlinkSync("gone.png", join(own, LOWRES));
    const { data, warnings } = await readNoting(own);
    expect(data.spatial.sections.sample.images).toMatchObject({ lowres: { width: 5 }, hires: { width: 2 } });
    expect(warnings).toEqual([]);
  });
});

describe("Xenium", () => {
  it("has centroids by id, its other columns, and its controls apart", async () => {
    const data = await read(
      asFiles({
        ...mtxFiles(2, 2, ["1 1 3", "2 2 1"], { prefix: "cell_feature_matrix/" }),
        "cell_feature_matrix/barcodes.tsv": "1\n2\n",
        "cell_feature_matrix/features.tsv": "g\tG\tGene Expression\nn\tN\tNegative Control Probe\n",
        "cells.csv.gz": gzipSync('"cell_id","x_centroid","y_centroid","cell_area","method"\n2,5,6,1.5,a b\n1,3,4,,c\n'),
      }),
    );
    expect([data.spatial.platform, data.spatial.array, ...data.spatial.pixel.values]).toEqual([
      "xenium",
      undefined,
      3,
      4,
      5,
      6,
    ]);
    expect([...data.cells]).toEqual([
      { barcode: "1", cell_area: Number.NaN, method: "c" },
      { barcode: "2", cell_area: 1.5, method: "a b" },
    ]);
    expect([data.nGenes, Object.keys(data.assays)]).toEqual([1, ["Negative Control Probe"]]);
  });
});
