import type { Control, ControlOptions } from "../../data/control.ts";
import { CytosolError } from "../../data/errors.ts";
import { formatCount } from "../../data/format.ts";
import { flag, integer, listOf, oneOf, optional, type Resolved, type Rules, text } from "../../data/options.ts";
import { type BanksyOptions, banksyRules } from "../../spatial/banksy/banksy.ts";
import { type BayesSpaceOptions, clusteringRules, iterationsRule } from "../../spatial/bayesspace/cluster.ts";

export const DOMAIN_METHODS = ["bayesspace", "banksy"] as const;
/** A method of `findDomains`. */
export type DomainMethod = (typeof DOMAIN_METHODS)[number];

const OWN_OPTIONS = {
  bayesspace: ["gamma", "errors", "precision", "tune", "enhance", "enhanceIterations"],
  banksy: ["resolution", "lambda", "kGeom", "gradient", "weighting", "algorithm", "smooth"],
} as const;

export interface FindDomainsOptions
  extends ControlOptions,
    Pick<BayesSpaceOptions, "gamma" | "errors" | "precision" | "starts" | "sample" | "seed">,
    Pick<BanksyOptions, "resolution" | "lambda" | "kGeom" | "gradient" | "weighting" | "algorithm"> {
  /** The number of domains. It can be left to `tune` or to `resolution`. */
  k?: number;
  /** Default: the one whose options are given, else "bayesspace" up to 50,000 spots and "banksy" above. */
  method?: DomainMethod;
  /** Of BayesSpace's chain. Default 50,000, or fewer on over 30,000 spots. */
  iterations?: number;
  /** Numbers of domains for BayesSpace's q curve. Without `k`, its elbow is taken. */
  tune?: readonly number[];
  /** Whether BayesSpace also splits the spots into subspots. Default false. */
  enhance?: boolean;
  /** Default 100,000, or fewer on over 4,000 spots. */
  enhanceIterations?: number;
  /** Whether BANKSY's domains get one round of smoothing. Default true. */
  smooth?: boolean;
  /** Only these ids or symbols are used. */
  genes?: readonly string[];
  /** Genes that enter the PCA. Default 2,000. */
  variableGenes?: number;
  /** Default 15 for BayesSpace, and 20 for BANKSY. */
  components?: number;
}

export const domainRules = {
  k: banksyRules.k,
  method: optional(oneOf(...DOMAIN_METHODS)),
  genes: optional(listOf(text())),
  variableGenes: integer({ min: 1 }).or(2000),
  components: optional(banksyRules.components),
  starts: clusteringRules.starts,
  sample: banksyRules.sample,
  seed: banksyRules.seed,
  iterations: optional(iterationsRule),
  gamma: optional(clusteringRules.gamma),
  errors: optional(clusteringRules.errors),
  precision: optional(clusteringRules.precision),
  tune: optional(listOf(integer({ min: 1, max: 500 }))),
  enhance: optional(flag()),
  enhanceIterations: optional(iterationsRule),
  resolution: banksyRules.resolution,
  lambda: banksyRules.lambda,
  kGeom: banksyRules.kGeom,
  gradient: optional(banksyRules.gradient),
  weighting: optional(banksyRules.weighting),
  algorithm: optional(banksyRules.algorithm),
  smooth: optional(flag()),
} satisfies Rules<FindDomainsOptions>;

export type DomainSettings = Resolved<typeof domainRules>;

const MOST_SPOTS_FOR_A_CHAIN = 50_000;

/** The method that the options name or imply, if any. Refuses options that do not go together. */
export function impliedMethod(step: string, settings: DomainSettings): DomainMethod | undefined {
  const givenFor = (method: DomainMethod) => OWN_OPTIONS[method].find((name) => settings[name] !== undefined);
  const method = settings.method ?? DOMAIN_METHODS.find(givenFor) ?? (settings.iterations ? "bayesspace" : undefined);
  const stray = givenFor(method === "banksy" ? "bayesspace" : "banksy");
  if (stray) throw new CytosolError("BAD_OPTION", `${step}: ${stray} does not apply to the method ${method}.`);
  if ((settings.k ?? settings.tune ?? settings.resolution) !== undefined) return method;
  throw new CytosolError(
    "BAD_OPTION",
    `${step} needs k, the number of domains. To let the data choose it, give tune (BayesSpace) or resolution (BANKSY).`,
  );
}

export function methodForSize(control: Control, nSpots: number): DomainMethod {
  if (nSpots <= MOST_SPOTS_FOR_A_CHAIN) return "bayesspace";
  control.warn(`BANKSY is used, as BayesSpace is slow on ${formatCount(nSpots)} spots. Set method to choose yourself.`);
  return "banksy";
}

/** As many iterations as `usual`, unless that would be more than `budget` updates of a spot. */
export function affordable(control: Control, option: string, nSpots: number, usual: number, budget: number): number {
  const iterations = Math.min(usual, 500 * Math.max(1, Math.floor(budget / nSpots / 500)));
  if (iterations < usual) {
    control.warn(
      `To finish in minutes on ${formatCount(nSpots)} spots, the chain has ${formatCount(iterations)} iterations and not ${formatCount(usual)}. Set ${option} for more.`,
    );
  }
  return iterations;
}
