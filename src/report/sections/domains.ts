import type { Dataset } from "../../data/dataset.ts";
import { plural } from "../../data/format.ts";
import { nounOf } from "../../data/noun.ts";
import { Key } from "../../data/require.ts";
import { Table } from "../../data/table.ts";
import { plotDomainCurve, plotDomains } from "../../plot/figures/domains.ts";
import type { TuneBayesSpaceRow } from "../../spatial/bayesspace/tune.ts";
import { describeEnhancement } from "../methods/domain-sentences.ts";
import type { ReportBlock, ReportContext, ReportSection } from "../section.ts";

async function domainBlocks({ data, control }: ReportContext, subspots?: Dataset): Promise<ReportBlock[]> {
  const step = data.history.findLast(({ step }) => step === "bayesSpace" || step === "banksy");
  const groupBy = String(step?.options.key ?? Key.domain);
  if (!data.spatial || !data.cells.has(groupBy)) return [];
  const domains = data.cells.factor(groupBy).withoutEmptyLevels();
  const sizes = domains.sizes();
  const table = new Table({
    domain: domains.levels.map(String),
    size: sizes,
    percent: Float64Array.from(sizes, (size) => (100 * size) / data.nCells),
  });
  const noun = nounOf(data);
  const sureness = data.cells.has(`${groupBy}Probability`) ? ", and the posterior probability of that label" : "";
  const blocks: ReportBlock[] = [
    { text: `The tissue is divided into ${plural(sizes.length, "domain")}.` },
    { figure: await plotDomains(data, { ...control, groupBy }), caption: `Each ${noun}'s domain${sureness}.` },
  ];
  if (subspots) {
    blocks.push(
      {
        figure: await plotDomains(subspots, { ...control, groupBy, probability: false }),
        caption: "The subspots' domains.",
      },
      { methods: describeEnhancement(subspots.history[subspots.history.length - 1]) },
    );
  }
  const curve = data.metadata.domainCurve;
  if (curve instanceof Table) {
    const figure = await plotDomainCurve(new Table<TuneBayesSpaceRow>(curve.columns), control);
    blocks.push({ figure, caption: "How well each number of domains fits. A ring marks the elbow." });
  }
  return [...blocks, { table, columns: { domain: "Domain", size: "Size", percent: "Share (%)" } }];
}

export function domainsSection(subspots?: Dataset): ReportSection {
  return { id: "domains", title: "Spatial domains", blocks: (context) => domainBlocks(context, subspots) };
}
