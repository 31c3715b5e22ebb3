import { Control } from "../../data/control.ts";
import type { Dataset } from "../../data/dataset.ts";
import { CytosolError } from "../../data/errors.ts";
import { Key } from "../../data/require.ts";
import { againstOtherGroups, contrastMarkers } from "../../markers/contrast-markers.ts";
import { selectGroups } from "../../markers/groups.ts";
import { resolveContrasts } from "../../markers/linear/contrasts.ts";
import { resolveDesign } from "../../markers/linear/design.ts";
import { quoted } from "../../markers/linear/formula.ts";
import { covariateTerms } from "../../markers/mast/covariates.ts";
import { listedLogs, type MarkerTest } from "./test.ts";

function labelledCells(control: Control, data: Dataset, groupBy: string, groups?: string[]): Dataset {
  const { cells, labels } = selectGroups(control, data.layers[Key.normalized], data.cells.column(groupBy), groups);
  return data.selectCells(cells).withCellColumns([[groupBy, labels]]);
}

export const linear: MarkerTest = {
  summary: "least squares: each group against the mean of the others, or each --contrast of a --design",
  flags: ["groups", "covariates", "block", "design", "contrast"],
  check({ design, contrast, covariates }) {
    if (design !== undefined && !contrast)
      throw new CytosolError(
        "BAD_OPTION",
        '--design needs --contrast: a column of the design, or "columnA - columnB".',
      );
    if (design !== undefined && covariates)
      throw new CytosolError("BAD_OPTION", "--covariates does not go with --design. Add those columns to the formula.");
  },
  async run(input) {
    const { groupBy, flags } = input;
    const control = new Control("markers", input.control);
    let data = await listedLogs(input);
    if (flags.design === undefined || flags.groups) data = labelledCells(control, data, groupBy, flags.groups);
    const terms = [quoted(groupBy), ...covariateTerms(control, data.cells, flags.covariates ?? [])];
    const { design, kept } = resolveDesign(control, data.cells, flags.design ?? `~ 0 + ${terms.join(" + ")}`);
    data = data.selectCells(kept);
    const contrasts = flags.contrast
      ? resolveContrasts(control.step, flags.contrast, design.names)
      : againstOtherGroups(data.cells.factor(groupBy).withoutEmptyLevels(), design);
    return contrastMarkers(data, design, contrasts, { ...input.control, block: flags.block });
  },
};
