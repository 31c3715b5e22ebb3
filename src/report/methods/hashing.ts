// Cell hashing in the methods paragraph.
import type { Step } from "../../data/metadata.ts";
import type { HashingMethod } from "../../droplets/hashing/methods.ts";
import type { HashingSummary } from "../../droplets/hashing/summary.ts";
import type { Citation, ReportMethods } from "../section.ts";
import { cite } from "./citations.ts";
import { joinWords } from "./sentences.ts";

const BFF: Citation = {
  label: "Boggy et al. 2022",
  reference:
    "Boggy GJ, McElfresh GW, Mahyari E, et al. (2022). BFF and cellhashR: analysis tools for accurate demultiplexing of cell hashing data. Bioinformatics 38:2791–2801.",
  doi: "10.1093/bioinformatics/btac213",
};

const SOURCES: Record<HashingMethod, Citation> = {
  htodemux: {
    label: "Stoeckius et al. 2018",
    reference:
      "Stoeckius M, Zheng S, Houck-Loomis B, et al. (2018). Cell Hashing with barcoded antibodies enables multiplexing and doublet detection for single cell genomics. Genome Biology 19:224.",
    doi: "10.1186/s13059-018-1603-1",
  },
  multiseq: {
    label: "McGinnis et al. 2019",
    reference:
      "McGinnis CS, Patterson DM, Winkler J, et al. (2019). MULTI-seq: sample multiplexing for single-cell RNA sequencing using lipid-tagged indices. Nature Methods 16:619–626.",
    doi: "10.1038/s41592-019-0433-8",
  },
  dropletutils: {
    label: "Griffiths et al. 2018",
    reference:
      "Griffiths JA, Richard AC, Bach K, Lun ATL, Marioni JC (2018). Detection and removal of barcode swapping in single-cell RNA-seq data. Nature Communications 9:2667.",
    doi: "10.1038/s41467-018-05083-x",
  },
  gmm_demux: {
    label: "Xin et al. 2020",
    reference:
      "Xin H, Lian Q, Jiang Y, et al. (2020). GMM-Demux: sample demultiplexing, multiplet detection, experiment planning, and novel cell-type verification in single cell sequencing. Genome Biology 21:188.",
    doi: "10.1186/s13059-020-02084-2",
  },
  demuxem: {
    label: "Gaublomme et al. 2019",
    reference:
      "Gaublomme JT, Li B, McCabe C, et al. (2019). Nuclei multiplexing with barcoded antibodies for single-nucleus genomics. Nature Communications 10:2907.",
    doi: "10.1038/s41467-019-10756-2",
  },
  demuxmix: {
    label: "Klein 2023",
    reference:
      "Klein H-U (2023). demuxmix: demultiplexing oligonucleotide-barcoded single-cell RNA sequencing data with regression mixture models. Bioinformatics 39:btad481.",
    doi: "10.1093/bioinformatics/btad481",
  },
  bff_raw: BFF,
  bff_cluster: BFF,
};

export function describeHashing({ options }: Step, { callers }: HashingSummary): ReportMethods {
  const voters = [...callers].filter(({ status }) => status === "voted").map(({ method }) => method);
  const named = joinWords(voters.map((method) => `${method} ${cite(SOURCES[method])}`));
  const needed = options.majority === 1 ? "all" : `more than ${Math.round(100 * Number(options.majority))}%`;
  const methods =
    voters.length === 1
      ? `Cells were assigned to samples from their hashtags by ${named}.`
      : `Cells were assigned to samples from their hashtags by a vote of ${named}, in which a call needed ${needed} of the votes that were not negative.`;
  return { methods, citations: voters.map((method) => SOURCES[method]) };
}
