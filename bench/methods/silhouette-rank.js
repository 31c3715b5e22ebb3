// silhouetteRank on real sections: its speed, and its false positives with the positions shuffled.
import { joinPositions, read, silhouetteRank } from "cytosol";
import { quiet } from "../../test/support/warnings.js";
import { cpuTimed, readBulb, readCortex, shuffledRates } from "../data/sections.js";
import { figure, printMeasures, small, speedup, timed } from "../measure.js";
import { sharedPath } from "../paths.js";

const input = (name) => sharedPath("reference/silhouetterank", name);
const { seconds } = await cpuTimed(async () => {
  const data = await joinPositions(
    await read(input("input_expression.txt.gz"), quiet),
    input("input_positions.txt"),
    quiet,
  );
  return silhouetteRank(data, { cutoffs: [0.05, 0.1, 0.3] });
});
const rows = [speedup("500 genes, mob, six settings, from a cold start with reading (CPU)", seconds, 70, 50)];

const sets = [["mob", await readBulb(), small ? 1 : 5]];
if (!small) sets.push(["dlpfc-151673", await readCortex(), 1]);
for (const [name, data, shuffles] of sets) {
  const test = () => shuffledRates(data, (shuffled) => silhouetteRank(shuffled), ["pval", "fisherPval"], shuffles);
  const { result, seconds: all } = await timed(test);
  const each = all / shuffles;
  rows.push(
    [
      `All ${figure(data.nGenes)} genes, ${name}`,
      `${figure(each)} s, or ${figure((1000 * each) / data.nGenes)} ms a gene`,
    ],
    [`Rejected at 0.05, positions shuffled, ${name}`, ...result, "", "at most 8%"],
  );
}
printMeasures(rows);
