import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CytosolError, info, read } from "../../src/index.ts";
import { recoverHexagons } from "../../src/io/r/grid.ts";
import { randomCounts, toCells } from "../support/matrices.js";
import { readNoting } from "./r-support.js";
import * as R from "./r-writer.js";
import { expectError } from "./support.js";

const GENES = ["a_1", "b-2", "__proto__"];
const CELLS = ["w", "x", "y", "z"];
const COUNTS = [
  [1, 0, 2],
  [0, 300, 0],
  [4, 5, 0],
  [0, 0, 70_000],
];
const matrix = R.sparse(COUNTS, [GENES, CELLS]);
const numbered = (prefix, length) => Array.from({ length }, (_, at) => `${prefix}${at}`);

/** `layers` has each one's genes, cells and matrix. */
function assay5(layers, [genes, cells] = [GENES, CELLS]) {
  const map = (all, axis) =>
    R.logicals(
      Object.values(layers).flatMap((layer) => all.map((name) => Number(layer[axis].includes(name)))),
      { dimnames: R.dimnames([all, Object.keys(layers)]) },
    );
  const matrices = Object.fromEntries(Object.entries(layers).map(([name, layer]) => [name, layer[2]]));
  return R.s4("Assay5", { layers: R.namedList(matrices), features: map(genes, 0), cells: map(cells, 1) });
}

function seurat(slots = {}, assays = { RNA: R.s4("Assay", { counts: matrix }) }) {
  return R.s4("Seurat", { assays: R.namedList(assays), "meta.data": R.frame({}, CELLS), ...slots });
}

const splitAssay = assay5({
  "counts.1": [
    ["a_1", "__proto__"],
    ["w", "z"],
    R.sparse([
      [1, 2],
      [0, 70_000],
    ]),
  ],
  "counts.2": [
    ["a_1", "b-2"],
    ["x", "y"],
    R.dense([
      [0, 300],
      [4, 5],
    ]),
  ],
});

function visium1(cells, first) {
  const column = (offset) => R.integers(cells.map((_, at) => first + offset + at));
  return R.s4("VisiumV1", {
    coordinates: R.frame({ row: column(0), col: column(10), imagerow: column(100), imagecol: column(200) }, cells),
    image: R.doubles([0, 1, 0.2, 0.4, 0.6, 0.8], { dim: R.integers([2, 3, 1]) }),
    "scale.factors": R.namedList({ spot: R.doubles([0.5]), hires: R.doubles([0.5]), lowres: R.doubles([0.1]) }),
  });
}

function visium2(slots) {
  const coords = R.dense([
    [1, 2, 3.5, 9],
    [5, 5, 5, 3],
  ]);
  const boundaries = R.namedList({ centroids: R.s4("Centroids", { coords, cells: R.strings(CELLS.toReversed()) }) });
  return R.s4("VisiumV2", { boundaries, "scale.factors": R.namedList({ lowres: R.doubles([0.1]) }), ...slots });
}

const dataFrame = (columns, rownames = R.nil) =>
  R.s4("DFrame", { rownames, nrows: R.integers([CELLS.length]), listData: R.namedList(columns) });

const spatialExperiment = R.s4("SpatialExperiment", {
  assays: R.s4("SimpleAssays", { data: R.s4("SimpleList", { listData: R.namedList({ counts: matrix }) }) }),
  colData: dataFrame({
    sample_id: R.strings(["s", "s", "t", "t"]),
    array_row: R.integers([0, 1, 2, 3]),
    array_col: R.integers([4, 5, 6, 7]),
  }),
  int_colData: dataFrame({
    spatialCoords: R.dense(
      [
        [1, 2, 3, 4],
        [5, 6, 7, 8],
      ],
      [CELLS, ["pxl_row_in_fullres", "pxl_col_in_fullres"]],
    ),
  }),
  int_metadata: R.namedList({
    imgData: dataFrame({
      sample_id: R.strings(["s", "t"]),
      image_id: R.strings(["lowres", "lowres"]),
      data: R.list([
        R.s4("LoadedSpatialImage", { image: R.strings(["#010203", "#FFFEFD"], { dim: R.integers([1, 2]) }) }),
        R.s4("StoredSpatialImage", { path: R.strings(["image.png"]) }),
      ]),
      scaleFactor: R.doubles([0.1, 0.2]),
    }),
  }),
});

describe("matrices in R files", () => {
  it("keeps names as they are, and values of any width", async () => {
    const data = await read(R.rds(matrix));
    expect([await toCells(data.counts), data.genes.strings("symbol")]).toEqual([COUNTS, GENES]);
  });

  it("narrows a matrix that spans many pieces and chunks, with names across their borders", async () => {
    const counts = randomCounts(1000, 800, { density: 0.5 });
    counts[300][3] = 1e6;
    const names = [numbered("gene", 800), numbered("c".repeat(1500), 1000)];
    const data = await read(R.rds(R.sparse(counts, names)));
    expect(String(await toCells(data.counts)) === String(counts)).toBe(true);
    expect(String(data.cells.strings("barcode")) === String(names[1])).toBe(true);
    expect(data.counts.storage.blocks.map(({ values }) => values.BYTES_PER_ELEMENT)).toEqual([4, 1]);
  });

  it("adds up triplets that repeat, and gives a pattern ones", async () => {
    const slots = { i: R.integers([1, 0, 1]), j: R.integers([1, 0, 1]), Dim: R.integers([2, 2]) };
    const values = async (more) => (await toCells((await read(R.rds(R.s4("T", { ...slots, ...more })))).counts)).flat();
    expect(await values({ x: R.doubles([2, 3, 4]) })).toEqual([3, 0, 0, 6]);
    expect(await values({})).toEqual([1, 0, 0, 2]);
  });

  it("takes the rows for cells when told to", async () => {
    const data = await read(R.rds(matrix), { rows: "cells" });
    expect([data.cells.strings("barcode"), (await toCells(data.counts))[0]]).toEqual([GENES, [1, 0, 4, 0]]);
  });

  it("reads zstd", async () => {
    const content = R.rds(matrix);
    const header = [0x28, 0xb5, 0x2f, 0xfd, 0, 0x58, ((content.length << 3) | 1) & 255, content.length >> 5, 0];
    expect(await toCells((await read(Buffer.concat([Buffer.from(header), content]))).counts)).toEqual(COUNTS);
  });

  it("has no counts where the values are logs", async () => {
    const { data, warnings } = await readNoting(R.rds(R.dense([[0.5, 2]])));
    expect([data.counts, data.layers.normalized.kind]).toEqual([undefined, "log"]);
    expect(warnings).toMatch(/no counts/);
  });

  it("joins the tables beside a matrix by their row names, or by a column", async () => {
    const labels = R.frame({ type: R.strings(["T", "B", "B", "B"]), size: R.doubles([1, 2, 3, 4]) }, CELLS);
    const tibble = R.frame({ depth: R.doubles([5, 6, 7, 8]), cell: R.strings(CELLS.toReversed()) }, numbered("", 4));
    const { cells } = await read(R.rds(R.namedList({ labels, matrix, tibble })));
    expect(cells.row(0)).toEqual({ barcode: "w", type: "T", size: 1, depth: 8, cell: "w" });
  });

  it("lists the objects that could be meant, and reads the one that is named", async () => {
    const bytes = R.rda({ note: R.strings(["x"]), samples: R.namedList({ one: seurat(), two: seurat() }) });
    await expectError(read(bytes), "AMBIGUOUS", /"samples\$one", "samples\$two"\. Choose one with the object option/);
    await expectError(read(bytes, { object: "samples$tow" }), "NOT_FOUND", /samples\$two/);
    const facts = await info(bytes, { object: "samples$two", onWarning() {} });
    expect(facts).toMatchObject({ format: "rda", counts: "samples$two/RNA/counts" });
  });

  it.each([
    [R.dense([[1, Number.NaN]]), "BAD_DATA", /finite/],
    [R.sparse(COUNTS, [GENES, CELLS], { Dim: R.integers([3, 5]) }), "BAD_FILE", /offsets/],
    [R.sparse(COUNTS, undefined, { Dim: R.integers([2, 4]) }), "BAD_FILE", /index out of range/],
    [R.sparse(COUNTS, [["a"], CELLS]), "BAD_FILE", /3 rows, but 1 name/],
    [R.sparse(COUNTS, undefined, { uplo: R.strings(["U"]) }), "UNSUPPORTED_FORMAT", /generalMatrix/],
    [R.s4("CellChat", {}), "UNSUPPORTED_FORMAT", /class "CellChat"/],
  ])("names what is wrong with object %#", (value, code, message) => expectError(read(R.rds(value)), code, message));
});

describe("Seurat objects", () => {
  it("scatters split layers whose cells interleave and whose genes differ", async () => {
    const data = await read(R.rds(seurat({}, { RNA: splitAssay })));
    expect([await toCells(data.counts), data.cells.strings("barcode")]).toEqual([COUNTS, CELLS]);
  });

  it("makes an assay of a layer for another feature type", async () => {
    const layers = {
      "counts.Antibody Capture": [["CD3"], CELLS, R.sparse([[1], [2], [3], [4]])],
      "counts.Gene Expression": [GENES, CELLS, R.sparse(COUNTS)],
    };
    const data = await read(R.rds(seurat({}, { RNA: assay5(layers, [["CD3", ...GENES], CELLS]) })));
    expect(await toCells(data.counts)).toEqual(COUNTS);
    expect((await toCells(data.assays["Antibody Capture"].matrix)).flat()).toEqual([1, 2, 3, 4]);
  });

  it("matches metadata and other assays by barcode, and keeps a column whose name is taken", async () => {
    const labels = {
      barcode: R.strings([{ latin1: "é" }, "b", "c", null]),
      nested: R.list([R.nil, R.nil, R.nil, R.nil]),
    };
    const sketch = R.s4("Assay", { counts: R.sparse([[7], [8]], [["g"], ["y", "w"]]) });
    const assays = { sketch, RNA: R.s4("Assay", { counts: matrix }) };
    const { data, warnings } = await readNoting(
      R.rds(seurat({ "meta.data": R.frame(labels, CELLS.toReversed()) }, assays)),
    );
    expect(data.cells.column("barcode_1")).toEqual([null, "c", "b", "é"]);
    expect((await toCells(data.assays.sketch.matrix)).flat()).toEqual([8, 0, 7, 0]);
    expect(warnings).toMatch(/sketch\/counts lacks 2 cells[\s\S]*Left out: meta\.data\/nested/);
  });

  it("keeps of Seurat 2's raw data the cells that passed its filter", async () => {
    const data = await read(R.rds(R.s4("seurat", { "raw.data": matrix, "meta.data": R.frame({}, ["y", "w"]) })));
    expect(await toCells(data.counts)).toEqual([COUNTS[2], COUNTS[0]]);
  });

  it("says that SCT's counts are corrected, and sees that its data is their logarithm", async () => {
    const logs = R.sparse(
      COUNTS.map((cell) => cell.map(Math.log1p)),
      [GENES, CELLS],
    );
    const { data, warnings } = await readNoting(
      R.rds(seurat({}, { SCT: R.s4("SCTAssay", { counts: matrix, data: logs }) })),
    );
    expect(data.layers.normalized.logNormalization.scaleFactor).toBe(1);
    expect(warnings).toMatch(/SCTransform has corrected/);
  });

  it("says what to do about counts on disk", () => {
    const onDisk = R.s4("MatrixDir", {}).subarray(0, 4);
    const value = Buffer.concat([
      onDisk,
      R.pairs({ class: R.strings(["MatrixDir"], { package: R.strings(["BPCells"]) }) }),
    ]);
    const bytes = R.rds(seurat({}, { RNA: assay5({ counts: [GENES, CELLS, value] }) }));
    return expectError(
      read(bytes),
      "UNSUPPORTED_FORMAT",
      /RNA\/counts is a MatrixDir, whose values are in another file/,
    );
  });
});

describe("positions in R files", () => {
  it("gives each image's cells their sample, with x as the pixel column", async () => {
    const images = R.namedList({ left: visium1(["y", "w"], 1), right: visium1(["x"], 5) });
    const { cells, spatial } = await read(R.rds(seurat({ images })));
    expect([...cells.factor("sample")]).toEqual(["left", "right", "left", null]);
    expect([...spatial.pixel.values]).toEqual([202, 102, 205, 105, 201, 101, Number.NaN, Number.NaN]);
    expect([...spatial.array.point(0)]).toEqual([2, 12]);
    expect(spatial.sections.left).toEqual({
      images: { lowres: { width: 3, height: 2, channels: 1, pixels: Uint8Array.of(0, 51, 153, 255, 102, 204) } },
      scaleFactors: { tissue_hires_scalef: 0.5, tissue_lowres_scalef: 0.1 },
    });
  });

  it.each([
    [{}, [3, 9]],
    [{ coords_x_orientation: R.strings(["horizontal"]) }, [9, 3]],
  ])("turns VisiumV2's axes only where Seurat had x as the row (%#)", async (slots, position) => {
    const { data, warnings } = await readNoting(R.rds(seurat({ images: R.namedList({ one: visium2(slots) }) })));
    expect([...data.spatial.pixel.point(0)]).toEqual(position);
    expect([data.spatial.array, warnings]).toEqual([undefined, expect.stringMatching(/the grid of images\/one/)]);
  });

  it("reads a SpatialExperiment's samples and images, and never a path in it", async () => {
    const { data, warnings } = await readNoting(R.rds(spatialExperiment));
    const { pixel, array, sections, platform } = data.spatial;
    expect([platform, ...pixel.point(0), ...array.point(0)]).toEqual(["visium", 5, 1, 0, 4]);
    expect(data.cells.strings("sample")).toEqual(["s", "s", "t", "t"]);
    expect([...sections.s.images.lowres.pixels]).toEqual([1, 2, 3, 255, 254, 253]);
    expect(sections.t).toEqual({ images: {}, scaleFactors: { tissue_lowres_scalef: 0.2 } });
    expect(warnings).toMatch(/imgData\/t\/lowres/);
  });

  it("finds the grid behind whole pixels of a turned slide with holes, up to a mirror image", () => {
    const cases = [fc.nat(3), fc.double({ min: -0.2, max: 0.2, noNaN: true }), fc.integer({ min: 25, max: 400 })];
    const property = fc.property(...cases, (quarters, tilt, pitch) => {
      const spots = numbered("", 78 * 64)
        .map((_, at) => [at >> 6, 2 * (at & 63) + ((at >> 6) & 1)])
        .filter(([row, column]) => Math.sin(row / 5) + Math.cos(column / 11) > 0.2);
      const [cos, sin] = [Math.cos, Math.sin].map((part) => pitch * part((quarters * Math.PI) / 2 + tilt));
      const pixel = spots.flatMap(([row, column]) => {
        const [x, y] = [column / 2, row * 0.87];
        return [Math.round(cos * x - sin * y), Math.round(sin * x + cos * y)];
      });
      const found = recoverHexagons(Float64Array.from(pixel));
      const apart = (place) =>
        spots.map((_, spot) => [0, 1].map((axis) => Math.abs(place(spot, axis) - place(0, axis))));
      expect(String(apart((spot, axis) => found[2 * spot + axis]))).toBe(
        String(apart((spot, axis) => spots[spot][axis])),
      );
      expect((found[0] + found[1]) % 2).toBe(0);
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });
});

describe("damaged R files", () => {
  it.each([14, 16, 19, 24])("refuses at once a length that the file cannot hold, in type %i", async (type) => {
    for (const length of [R.words(2 ** 31 - 1), R.words(-1, 2 ** 16, 0)]) {
      const bytes = R.rds(Buffer.concat([R.words(type), length]));
      for (const file of [bytes, gzipSync(bytes)]) await expectError(read(file), "BAD_FILE", /more than it can hold/);
    }
  });

  it("refuses deep nesting, and sizes that take no room in the file", async () => {
    const nested = Buffer.concat([...new Array(20_000).fill(R.words(19, 1)), R.nil]);
    await expectError(read(R.rds(nested)), "BAD_FILE", /10,000 levels of nesting/);
    const wide = R.s4("T", { i: R.integers([]), j: R.integers([]), Dim: R.integers([2e9, 2e9]) });
    await expectError(read(R.rds(wide)), "BAD_FILE", /without names/);
    const endless = R.altrep("compact_realseq", R.doubles([2 ** 50, 1, 1]));
    await expectError(read(R.rds(R.s4("M", { Dim: endless }))), "BAD_FILE", /numbers in one vector/);
  });

  it("checks gzip's checksum, which comes after the object", () => {
    const bytes = gzipSync(R.rds(matrix));
    bytes[bytes.length - 6] ^= 1;
    return expectError(read(bytes), "BAD_FILE", /does not decompress/);
  });

  it("can be cancelled", () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    return expectError(read(R.rds(matrix), options), "ABORTED", /cancelled/);
  });

  const reduction = R.s4("DimReduc", { "cell.embeddings": R.dense([[1, 2, 3, 4]], [CELLS, ["PC_1"]]) });
  const fullSeurat = seurat(
    {
      "meta.data": R.frame({ type: R.integers([1, 2, null, 1], { levels: R.strings(["T", "B"]) }) }, CELLS),
      reductions: R.namedList({ pca: reduction }),
      graphs: R.namedList({
        nn: R.sparse(
          COUNTS.map((cell) => [...cell, 1]),
          [CELLS, CELLS],
        ),
      }),
      images: R.namedList({ one: visium1(["w"], 1), two: visium2() }),
      misc: R.namedList({ steps: R.altrep("compact_intseq", R.doubles([3, 1, 1])), table: R.frame({}, GENES) }),
    },
    { RNA: splitAssay, ADT: R.s4("Assay", { counts: matrix, data: matrix }) },
  );

  it.each([
    ["a Seurat object", R.rds(fullSeurat)],
    ["an experiment", R.rda({ spatialExperiment })],
    ["a workspace", R.rda({ matrix, labels: R.frame({ n: R.doubles([1, 2, 3, 4]) }, CELLS) })],
  ])("gives a result or a CytosolError for %s that is cut or corrupt", async (_, whole) => {
    const change = fc.tuple(
      fc.nat(whole.length - 1),
      fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 13, 14, 19, 128, 254, 255)),
    );
    const changes = fc.array(change, { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(changes, fc.nat(8 * whole.length), async (changes, length) => {
      const bytes = Uint8Array.from(whole.subarray(0, length));
      for (const [at, byte] of changes) bytes[at] = byte;
      const outcome = await info(bytes, { onWarning() {} }).catch((error) => error);
      if (outcome instanceof Error && (!(outcome instanceof CytosolError) || outcome.code === "INTERNAL"))
        throw outcome;
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
