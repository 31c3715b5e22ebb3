// Which tags mark cells at all. A caller that must find two modes in each tag would split a tag's noise in half.
import { median } from "../../data/order-statistics.ts";
import type { Scope } from "../../engine/scope.ts";
import { byTagIndex, type Tag } from "./caller.ts";
import { putTags, topTwo } from "./calls.ts";

/** A "rare" tag marks too few cells for a mode of their own, and an "unused" one marks none. */
export type TagStatus = "ok" | "rare" | "unused";

export interface ScreenedTag extends Tag {
  /** The cells in which it stands out. */
  marked: number;
  status: TagStatus;
}

/** In a cell where no tag stands out. */
const NO_TAG = -(2 ** 31);
/** Added to counts and backgrounds, so that a few stray counts are no enrichment. */
const PSEUDO_COUNT = 5;
/** A tag must lead by this factor to mark a cell by its counts alone, and by the second to back a caller's lone vote. */
const MARKING_LEAD = 3;
const BACKING_LEAD = 1.5;
/** A tag is rare below this share of the most frequent tag's cells, or below `FEW_CELLS` where that has many more. */
const RARE_SHARE = 0.02;
const FEW_CELLS = 10;
const MANY_MORE = 5;
/** A weakly stained tag is known by the smaller lead, in at least this share of as many cells as the most frequent. */
const FAINT_SHARE = 0.25;

/** Each cell's most enriched tag, and the factor by which it leads both the next tag and no enrichment at all. */
interface Leads {
  tags: Int32Array;
  factors: Float64Array;
}

/** A tag's enrichment is over its background: its median in the cells where another tag has more counts. */
async function findLeads(scope: Scope, rows: readonly Float64Array[]): Promise<Leads> {
  const counts = putTags(scope, rows);
  const { best: leaders } = await topTwo(scope, counts);
  const backgrounds = rows.map((row, tag) => {
    const elsewhere = row.filter((_, cell) => leaders[cell] !== tag);
    return median(elsewhere.length > 0 ? elsewhere : row) + PSEUDO_COUNT;
  });
  const { best, first, second } = await topTwo(scope, counts, PSEUDO_COUNT, backgrounds);
  return { tags: best, factors: first.map((enrichment, cell) => enrichment / Math.max(1, second[cell])) };
}

/** Each cell's tag that leads by at least this factor, if one does. */
function standoutsOf({ tags, factors }: Leads, lead: number): Int32Array {
  return tags.map((tag, cell) => (factors[cell] >= lead ? tag : NO_TAG));
}

function countMarked(leads: Leads, lead: number, nTags: number): Int32Array {
  const marked = new Int32Array(nTags);
  for (const tag of standoutsOf(leads, lead)) if (tag >= 0) marked[tag]++;
  return marked;
}

/** Without `screens`, and where there is nothing to compare, every tag is "ok". */
function judgeTags(rows: readonly Float64Array[], leads: Leads, screens: boolean): ScreenedTag[] {
  const [marked, faint] = [MARKING_LEAD, BACKING_LEAD].map((lead) => countMarked(leads, lead, rows.length));
  const most = Math.max(...marked);
  const least = screens && rows.length > 1 ? Math.max(RARE_SHARE * most, Math.min(FEW_CELLS, most / MANY_MORE)) : 0;
  return rows.map((counts, index) => {
    const isOk = marked[index] >= least || faint[index] >= FAINT_SHARE * Math.max(...faint);
    return { index, counts, marked: marked[index], status: isOk ? "ok" : marked[index] > 0 ? "rare" : "unused" };
  });
}

/** Each tag's status, and each cell's tag among those in use that leads enough to back a lone vote. */
export function screenTags(scope: Scope, rows: readonly Float64Array[], screens: boolean) {
  return scope.temporary(async () => {
    const leads = await findLeads(scope, rows);
    const tags = judgeTags(rows, leads, screens);
    const used = tags.filter(({ status }) => status !== "unused");
    const own =
      used.length === tags.length
        ? leads
        : await findLeads(
            scope,
            used.map(({ counts }) => counts),
          );
    return { tags, standouts: byTagIndex(standoutsOf(own, BACKING_LEAD), used) };
  });
}
