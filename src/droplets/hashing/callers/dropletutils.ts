// hashedDrops as a caller: a doublet if flagged, else the best tag if confident.
import { ambientRules, callAboveAmbient, estimateAmbient } from "../ambient.ts";
import { byTagIndex, type Caller, keepTags, requireTags } from "../caller.ts";
import { DOUBLET, NEGATIVE } from "../calls.ts";

export const dropletutils: Caller<typeof ambientRules> = {
  rules: ambientRules,
  needsModes: false,
  async call(run, tags, options) {
    const { scope } = run;
    const rows = tags.map(({ counts }) => counts);
    const ambient = await estimateAmbient(scope, rows, options.minProp);
    for (const [at, tag] of tags.entries()) run.record("ambient", ambient[at], tag);
    requireTags(
      keepTags(run, tags, "it has no ambient counts", (_, at) => ambient[at] > 0),
      2,
    );

    const { ranked, isDoublet, isConfident } = await callAboveAmbient(scope, rows, {
      ...options,
      ambient,
      perSample: 1,
    });
    const calls = new Int32Array(isDoublet).map((doublet, cell) =>
      doublet ? DOUBLET : isConfident[cell] ? ranked[2 * cell] : NEGATIVE,
    );
    return byTagIndex(calls, tags);
  },
};
