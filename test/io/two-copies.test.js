// An application may hold two copies of the package, which then share one HDF5 library.

import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { simulate, toH5ad } from "../../src/index.ts";
import { withHdf5 } from "../../src/io/hdf5/file.ts";
import { openSource } from "../../src/io/source.ts";
import { inScope } from "../support/matrices.js";
import { scratchFolders } from "./support.js";

const inRoot = (name) => join(import.meta.dirname, "../..", name);
const folder = scratchFolders()({ "package.json": '{ "type": "module" }' });

it("a file stays open while another copy reads a sound file and a damaged one", async () => {
  cpSync(inRoot("dist"), join(folder, "dist"), { recursive: true, filter: (path) => !/bundle$|\.ts$/.test(path) });
  symlinkSync(inRoot("node_modules"), join(folder, "node_modules"));
  const other = await import(join(folder, "dist/index.js"));
  const bytes = await toH5ad(await simulate({ cells: 30, genes: 200 }));
  const { file } = await openSource(bytes);
  await inScope((scope) =>
    withHdf5(file, scope, async (root) => {
      expect((await other.read(bytes)).nCells).toBe(30);
      await expect(other.read(bytes.slice().fill(0xff, 96))).rejects.toMatchObject({ code: "BAD_FILE" });
      expect(root.children().map(({ name }) => name)).toContain("obs");
    }),
  );
});
