// The flags of `markers` that belong to some of its tests.
import { type Command, Option } from "commander";
import { ADJUST_METHODS, type AdjustMethod } from "../../engine/numerics/p-adjust.ts";
import { FOLD_CHANGES, type FoldChange } from "../../markers/effects.ts";
import { markerRules } from "../../markers/marker-options.ts";
import { DIRECTIONS, testRules } from "../../markers/pairwise/options.ts";
import { listFlag, numberFlag, textFlag } from "../flags.ts";

export interface TestFlags {
  groups?: string[];
  covariates?: string[];
  each?: string[];
  group?: string[];
  versus?: string[];
  seurat?: "4" | "5";
  foldChange?: FoldChange;
  minPct?: number;
  minDiffPct?: number;
  minLogfc?: number;
  onlyPositive?: boolean;
  maxPval?: number;
  maxCells?: number;
  adjust?: AdjustMethod;
  direction?: (typeof DIRECTIONS)[number];
  combine?: "any" | "some" | "all";
  minProp?: number;
  lfc?: number;
  block?: string;
  design?: string;
  contrast?: string[];
  sample?: string;
  condition?: string;
  reference?: string;
}

const choice = (flags: string, description: string, choices: readonly string[]) =>
  new Option(flags, description).choices(choices);

const flagGroups = () => ({
  "Comparison:": [
    listFlag("--groups <labels>", "use only these groups; two give a pairwise test"),
    listFlag("--covariates <columns>", "mast, linear, pseudobulk: adjust for these, such as nGenes,batch"),
    textFlag("--block <column>", "t, pairwise-wilcoxon, linear: compare within each level, and combine"),
  ],
  "With wilcoxon and mast:": [
    listFlag("--each <labels>", "test only these groups against the rest"),
    listFlag("--group <labels>", "make one comparison, of these groups together"),
    listFlag("--versus <labels>", "what --group is compared with (default: the rest)"),
    choice("--seurat <version>", "Seurat's fold change, filters and adjustment (default: no filter)", ["4", "5"]),
    choice("--fold-change <formula>", "default: meanDifference, or seurat4 for mast", FOLD_CHANGES),
    numberFlag("--min-pct <percent>", "test genes seen in this share of either side's cells", markerRules.minPct),
    numberFlag("--min-diff-pct <percent>", "test genes whose shares differ by this", markerRules.minDiffPct),
    numberFlag("--min-logfc <x>", "test genes with a fold change of this size", markerRules.minLogFC),
    new Option("--only-positive", "test only genes that are raised"),
    numberFlag("--max-pval <p>", "write only rows up to this p-value", markerRules.maxPval),
    numberFlag("--max-cells <n>", "test a random subsample of each side", markerRules.maxCells),
    choice("--adjust <method>", "default: BH, or bonferroni for mast", ADJUST_METHODS),
  ],
  "With t and pairwise-wilcoxon:": [
    choice("--direction <side>", "default: any", DIRECTIONS),
    choice("--combine <groups>", "from how many others a marker differs (default: any)", ["any", "some", "all"]),
    numberFlag("--min-prop <share>", "the share of groups that some means (default: 0.5)", testRules.minProp),
    numberFlag("--lfc <x>", "test for a difference beyond this (default: 0)", testRules.lfc).default(undefined),
  ],
  "With linear and pseudobulk:": [
    textFlag("--design <formula>", 'linear: such as "~ 0 + cluster + batch"; a labels file is the column group'),
    new Option("--contrast <sum>", 'such as "treated - control"; may be repeated').argParser(
      (text, earlier: string[] = []) => [...earlier, text],
    ),
    textFlag("--sample <column>", "pseudobulk: the independent replicates (default: sample)"),
    textFlag("--condition <column>", "pseudobulk: what is compared within each group"),
    textFlag("--reference <level>", "pseudobulk: the condition that the others are compared with"),
  ],
});

export function addTestFlags(command: Command): Command {
  for (const [heading, options] of Object.entries(flagGroups())) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command;
}

/** Splits a command's flags into those of the tests that were given, with their spellings, and the rest. */
export function takeTestFlags<Flags extends TestFlags>(flags: Flags) {
  const options = Object.values(flagGroups()).flat();
  const spellings = new Map(options.map((option) => [option.attributeName(), option.long]));
  const entries = Object.entries(flags).filter(([, value]) => value !== undefined);
  return {
    given: Object.fromEntries(entries.filter(([name]) => spellings.has(name))) as TestFlags,
    rest: Object.fromEntries(entries.filter(([name]) => !spellings.has(name))) as Omit<Flags, keyof TestFlags>,
    spellings,
  };
}
