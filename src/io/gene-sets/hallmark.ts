// MSigDB's Hallmark collection (Liberzon et al. 2015), which has its own licence and so is not part of this package.
import { CytosolError } from "../../data/errors.ts";
import { describe } from "../../data/format.ts";
import type { GeneSets } from "../../data/gene-sets.ts";
import { checkOptions, matching, oneOf, optional, type Rules, resolveOptions } from "../../data/options.ts";
import { environmentVariable } from "../../platform/runtime.ts";
import { type DownloadOptions, download, downloadRules } from "../download.ts";
import { readGeneSets } from "./gmt.ts";

export interface HallmarkSetsOptions extends DownloadOptions {
  /** MSigDB's release. Default "2024.1", which later versions of cytosol keep. */
  release?: string;
  /** An address to use in place of MSigDB's folder of releases. Default: CYTOSOL_MSIGDB, if that is set. */
  mirror?: string;
}

const RELEASES = "https://data.broadinstitute.org/gsea-msigdb/msigdb/release";
const SPECIES = { human: { collection: "h", code: "Hs" }, mouse: { collection: "mh", code: "Mm" } };

const rules = {
  ...downloadRules,
  release: matching('a release such as "2024.1"', /^20\d\d\.\d$/).or("2024.1"),
  mirror: optional(matching("an http or https address", /^https?:\/\/./i)),
} satisfies Rules<HallmarkSetsOptions>;

/** The 50 Hallmark sets, as gene symbols. They are downloaded on first use, and then kept. */
export async function hallmarkSets(species: "human" | "mouse", options: HallmarkSetsOptions = {}): Promise<GeneSets> {
  const { control, release, mirror, ...settings } = resolveOptions("hallmarkSets", options, rules);
  checkOptions("hallmarkSets", { species }, { species: oneOf("human", "mouse") });
  const { collection, code } = SPECIES[species];
  const name = `${collection}.all.v${release}.${code}.symbols.gmt`;
  const folder = (mirror ?? (environmentVariable("CYTOSOL_MSIGDB") || RELEASES)).replace(/\/+$/, "");
  const bytes = await download(
    { name, urls: [`${folder}/${release}.${code}/${name}`] },
    { ...control.options, ...settings },
  );
  if (new TextDecoder().decode(bytes).includes("HALLMARK_"))
    return readGeneSets(bytes, { ...control.options, onProgress: undefined });
  throw new CytosolError(
    "BAD_FILE",
    `${describe(name)} holds no Hallmark sets. Delete it from the cache folder, and download it again.`,
  );
}
