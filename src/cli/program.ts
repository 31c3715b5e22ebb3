import { Command } from "commander";
import { version } from "../engine/generated/version.ts";
import { addAnnotate } from "./commands/annotate.ts";
import { addConvert } from "./commands/convert.ts";
import { addDeconvolve } from "./commands/deconvolve.ts";
import { addDemo } from "./commands/demo.ts";
import { addDemux } from "./commands/demux.ts";
import { addDomains } from "./commands/domains.ts";
import { addDoublets } from "./commands/doublets.ts";
import { addGeoMx } from "./commands/geomx.ts";
import { addGsea } from "./commands/gsea.ts";
import { addInfo } from "./commands/info.ts";
import { addMarkers } from "./commands/markers.ts";
import { addQc } from "./commands/qc.ts";
import { addRun } from "./commands/run.ts";
import { addSilhouetteRank } from "./commands/silhouette-rank.ts";
import { addSpatialGenes } from "./commands/spatial-genes.ts";
import { examples } from "./flags.ts";
import { refuseOverwriting } from "./output-table.ts";

/** The command line, with all its commands and flags. */
export function createProgram(): Command {
  const program = new Command("cytosol")
    .description("Single-cell and spatial transcriptomics.")
    .version(version)
    .exitOverride()
    .hook("preAction", (_, command) => refuseOverwriting(command))
    .showHelpAfterError("Add --help for usage.")
    .addHelpText("after", examples("demo -o demo", "run filtered_feature_bc_matrix.h5 -o results", "run --help"));

  for (const add of [
    addRun,
    addDemo,
    addInfo,
    addConvert,
    addQc,
    addDoublets,
    addDemux,
    addMarkers,
    addGsea,
    addAnnotate,
    addDomains,
    addSpatialGenes,
    addDeconvolve,
    addGeoMx,
    addSilhouetteRank,
  ])
    add(program);
  return program;
}
