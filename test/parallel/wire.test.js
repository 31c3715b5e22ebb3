import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CytosolError, Dataset, Embedding, Factor, Graph, Table } from "../../src/index.ts";
import { decode } from "../../src/parallel/wire/decode.ts";
import { encode } from "../../src/parallel/wire/encode.ts";
import { fingerprint } from "../../src/parallel/wire/fingerprint.ts";
import { PART_BYTES } from "../../src/parallel/wire/format.ts";
import { Frames } from "../../src/parallel/wire/frames.ts";
import { normalize } from "../../src/preprocess/normalize.ts";
import { randomCounts, toCells, toDense, toSparse } from "../support/matrices.js";
import { count } from "./support.js";

const copy = async (value) => decode(await encode(value, "value"));
const size = async (value) => (await encode(value, "value")).reduce((total, part) => total + part.length, 0);

describe("serialisation", () => {
  it("gives back any value", async () => {
    const kinds = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withNullPrototype: true,
    };
    const property = fc.asyncProperty(fc.anything({ ...kinds, stringUnit: "binary" }), async (value) => {
      expect(await copy(value)).toEqual(value);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("keeps odd numbers, odd text, odd keys, cycles and shared objects", async () => {
    const value = JSON.parse('{ "__proto__": 1 }');
    Object.assign(value, {
      odd: [-0, Number.NaN, -Infinity, "\ud800", "\ufeffa", /a/gi, new URL("file:///a")],
      self: value,
    });
    value.again = value.odd;
    const back = await copy(value);
    expect(back.odd).toEqual(value.odd);
    expect([back.self === back, back.again === back.odd, Object.keys(back)[0]]).toEqual([true, true, "__proto__"]);
  });

  it("keeps an error's class, stack, cause and fields, whatever hangs on it", async () => {
    const error = Object.assign(new CytosolError("IO", "lost", { cause: new TypeError("why") }), { retry() {} });
    const back = await copy(error);
    expect([back instanceof CytosolError, back.cause instanceof TypeError]).toEqual([true, true]);
    expect(back).toMatchObject({ code: "IO", message: "lost", stack: error.stack, retry: "[a function]" });
  });

  it("keeps cytosol's classes", async () => {
    const data = new Dataset({
      cells: new Table({ barcode: ["a", "b"], kind: new Factor(Int32Array.of(1, -1), ["x", "y"], { ordered: true }) }),
      embeddings: { pca: new Embedding(Float32Array.of(1, 2), 1, { method: "pca" }) },
      graphs: { snn: Graph.fromEdges(2, [{ from: 0, to: 1 }]) },
      counts: toSparse([
        [1, 0],
        [0, 2],
      ]),
      metadata: { empty: new Table({}, 3) },
    }).withStep("made");
    expect(await copy(data)).toStrictEqual(data);
  });

  it("has no large part, however large the value", async () => {
    const values = new Float64Array(PART_BYTES / 8 + 3).fill(0.5, -4);
    const value = { names: count(300_000).map(String), values, after: Uint8Array.of(7) };
    const packet = await encode(value, "value");
    expect(Math.max(...packet.map((part) => part.length))).toBe(PART_BYTES);
    const back = decode(packet);
    expect([back.names.at(-1), ...back.values.subarray(-5), ...back.after]).toEqual([
      "299999",
      0,
      0.5,
      0.5,
      0.5,
      0.5,
      7,
    ]);
  });

  it("refuses a later format", () => {
    expect(() => decode([new TextEncoder().encode('[["value",2],0]')])).toThrow(/later release/);
  });
});

describe.each([toSparse, toDense])("a view of a matrix from %o", (make) => {
  const cells = randomCounts(600, 200);

  it("shows the same values after any selection", async () => {
    const data = await normalize(new Dataset({ counts: make(cells) }));
    const selections = [fc.array(fc.nat(599), { maxLength: 30 }), fc.shuffledSubarray(count(200))];
    const property = fc.asyncProperty(...selections, async (cellPicks, genePicks) => {
      const part = data.selectCells(cellPicks).selectGenes(genePicks);
      const views = [
        part.counts,
        ...Object.values(part.layers),
        data.counts.selectCells([5]).withView({ genePicks: Int32Array.of(-1, 3) }),
      ];
      for (const [at, back] of (await copy(views)).entries()) {
        expect([back.nCells, back.nGenes, back.kind]).toEqual([views[at].nCells, views[at].nGenes, views[at].kind]);
        expect(await toCells(back)).toEqual(await toCells(views[at]));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 15 });
  });

  it("ships only what it shows, and layers share one storage", async () => {
    const matrix = make(cells);
    const whole = await size(matrix);
    expect(await size(matrix.selectCells(count(30)))).toBeLessThan(whole / 10);
    expect(await size(matrix.selectGenes(count(10)))).toBeLessThan(whole / 7);
    const [first, second] = await copy(
      [matrix, matrix.withView({ kind: "other" })].map((view) => view.selectCells([3, 1])),
    );
    expect([first.storage === second.storage, first.isSparse]).toEqual([true, matrix.isSparse]);
  });

  it("has the fingerprint of its values, however they are stored", async () => {
    const hash = await fingerprint(make(cells).selectCells([4, 2]), "value");
    expect(await fingerprint(toSparse([cells[4], cells[2]]), "value")).toBe(hash);
    expect(await fingerprint(toSparse([cells[4], cells[2].with(0, 99)]), "value")).not.toBe(hash);
  });
});

it("a fingerprint leaves out what a later release may write differently", async () => {
  const [id, hash] = [["a", "b"], (value) => fingerprint(value, "value")];
  const data = new Dataset({ genes: { id, symbol: id }, metadata: { cytosolVersion: "1.0.0" } });
  const later = new Dataset({ genes: { id, symbol: [...id] }, metadata: { cytosolVersion: "2.0.0" } });
  const expected = await hash({ data, k: 1 });
  expect(await hash({ added: undefined, k: 1, data: later.withStep("read", { added: true }) })).toBe(expected);
  expect(await hash({ data: data.withGeneColumns({ symbol: ["a", "c"] }), k: 1 })).not.toBe(expected);
  expect(await hash({ data: data.with({ metadata: { own: 1 } }), k: 1 })).not.toBe(expected);
});

it("frames arrive whole, however a socket cuts them", async () => {
  const frames = await Frames.load();
  const sent = [
    { type: "a", packets: [[Uint8Array.of(1, 2), new Uint8Array(0)], []] },
    { type: "b", packets: [] },
  ];
  const bytes = Buffer.concat(sent.flatMap((message) => frames.toBytes(message)));
  for (const step of [1, 7, bytes.length]) {
    const received = [];
    const receive = frames.receiver((message) => received.push(message));
    for (let at = 0; at < bytes.length; at += step) receive(bytes.subarray(at, at + step));
    expect(received).toEqual(sent);
  }
});
