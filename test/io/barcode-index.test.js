import { expect, it } from "vitest";
import { BarcodeIndex } from "../../src/io/spatial/barcode-index.ts";

it("finds barcodes as a Map does, also those whose hashes are equal", () => {
  // "costarring" and "liquid" have the same FNV-1a hash, and so do "declinate" and "macallums".
  const barcodes = [
    "costarring",
    "liquid",
    "declinate",
    "",
    ...Array.from({ length: 1000 }, (_, at) => `b${at % 900}`),
  ];
  const keys = [...barcodes, "macallums", "b", "b900"];
  const expected = keys.map((key) => barcodes.indexOf(key));
  const index = new BarcodeIndex(barcodes);
  expect([...index.find(keys)]).toEqual(expected);
  expect([...index.find(keys.map((key) => new TextEncoder().encode(key)))]).toEqual(expected);
});
