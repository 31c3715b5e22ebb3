// What `demux` reads: tags in any format and either way round, and the barcodes to call.
import type { Warning } from "../data/control.ts";
import type { Dataset } from "../data/dataset.ts";
import { formatCount, plural } from "../data/format.ts";
import { median } from "../data/order-statistics.ts";
import { emptyDrops } from "../droplets/empty-drops.ts";
import { MAX_TAGS } from "../droplets/hashing/tags.ts";
import { BARCODE_NAMES } from "../io/table/fields.ts";
import { qcMetrics } from "../preprocess/qc-metrics.ts";
import { readNameList } from "./gene-list.ts";
import { type InputFlags, readInput } from "./input.ts";
import type { Session } from "./session.ts";

/** That a file of tags has no genes is no news here. */
const NO_GENES = /^There are no Gene Expression features/;

/** emptyDrops takes a barcode with no more UMIs than this to be empty. */
const EMPTY_UMIS = 100;

const isLopsided = ({ nCells, nGenes, assays }: Dataset) =>
  Object.keys(assays).length === 0 && nCells < nGenes && nCells <= MAX_TAGS;

/** There are always more cells than tags, which settles the way round of a table whose names do not. */
export async function readTags(input: string, flags: InputFlags, session: Session): Promise<Dataset> {
  let warnings: string[] = [];
  const readAs = (rows: InputFlags["rows"]) => {
    warnings = [];
    const onWarning = ({ message }: Warning) => warnings.push(message);
    return readInput(input, { ...flags, rows }, { ...session, control: { ...session.control, onWarning } });
  };
  let data = await readAs(flags.rows);
  if (flags.rows === undefined && /\.(csv|tsv|txt|xlsx)(\.gz)?$/i.test(input)) {
    for (const rows of ["cells", "genes"] as const) if (isLopsided(data)) data = await readAs(rows);
  }
  for (const message of warnings) if (!NO_GENES.test(message)) session.warn(message);
  return data;
}

export function readBarcodes(path: string, session: Session): Promise<string[]> {
  return readNameList(path, session, { headings: [...BARCODE_NAMES, "x"], noun: "barcodes", item: "barcode" });
}

/** The cells among a raw matrix's droplets, found from their genes. `undefined` if it is not raw, or has no genes. */
export async function findCellBarcodes(data: Dataset, session: Session): Promise<string[] | undefined> {
  if (!data.counts || data.nGenes <= MAX_TAGS) return undefined;
  const quietly = { ...session.control, onProgress: undefined, onWarning() {} };
  const umis = (await qcMetrics(data, quietly)).cells.numbers("nCounts");
  if (median(umis) > EMPTY_UMIS || umis.every((total) => total <= EMPTY_UMIS)) return undefined;
  const droplets = await emptyDrops(data, session.control);
  const cells = droplets.filter((droplet) => droplet.class === "cell").strings("barcode");
  session.say(
    `Most of the ${formatCount(data.nCells)} droplets are empty. emptyDrops found ${plural(cells.length, "cell")} to call.`,
  );
  return cells;
}
