import { beforeAll, describe, expect, it } from "vitest";
import { denoiseSpaco, normalize, simulate, spaco } from "../../src/index.ts";
import { plotDenoised, plotSpatialComponents } from "../../src/plot/figures/spaco.ts";
import { plotSpatial } from "../../src/plot/figures/spatial.ts";

describe("SPACO's figures", () => {
  let data;
  beforeAll(async () => {
    const tissue = await normalize(await simulate({ cells: 100, genes: 200, types: 3, layout: "square" }));
    data = await spaco(tissue, { pcs: 10, components: 3, onWarning() {} });
  });
  const plain = async (name, values) =>
    (await plotSpatial(data.withCellColumns({ [name]: values }), { colorBy: [name] })).toSvg();

  it("show the chosen components", async () => {
    expect((await plotSpatialComponents(data)).toSvg()).toContain("Spatial component 3");
    expect((await plotSpatialComponents(data, { components: [1] })).toSvg()).toBe(
      await plain("Spatial component 2", data.embeddings.spaco.dimension(1)),
    );
    await expect(plotSpatialComponents(data, { components: [3] })).rejects.toThrow(/from 0 to 2/);
  });

  it("show denoised genes", async () => {
    const [gene] = data.genes.strings("id");
    expect((await plotDenoised(data, { genes: gene })).toSvg()).toBe(
      await plain(`${gene}, denoised`, (await denoiseSpaco(data, gene, { orthonormal: true })).numbers(gene)),
    );
  });
});
