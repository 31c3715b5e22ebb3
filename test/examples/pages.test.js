import { expect, it } from "vitest";
import { workingFolder } from "../support/commands.js";
import { runPage } from "../support/cookbook.js";

const { path } = workingFolder();

it("runs the example of the page on markers", async () => {
  const { stdout } = await runPage("docs/markers.md", path(), { after: "console.log('rows', adjusted.length)" });
  expect(stdout).toMatch(/rows [1-9]\d*\n$/);
});

it("fails a page whose input is missing", async () => {
  await expect(runPage("docs/scores.md", path())).rejects.toThrow("filtered_feature_bc_matrix.h5");
});
