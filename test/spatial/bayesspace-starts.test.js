import { expect, it } from "vitest";
import { choosePilot } from "../../src/spatial/bayesspace/starts.ts";
import { inScope } from "../support/matrices.js";

const pilot = (labels, logLikelihood) => ({ labels: Int32Array.from(labels), logLikelihood, logLikelihoodSd: 10 });
const [halves, alternating] = ["00001111", "01010101"];
const poor = [pilot("11110000", -200), pilot("00011111", -300)];
const chosen = async (...pilots) => (await inScope((scope) => choosePilot(scope, pilots))).labels.join("");

it("takes a start that fits clearly best, however odd it is", async () => {
  expect(await chosen(pilot(halves, -111), pilot(alternating, -100), ...poor)).toBe(alternating);
});

it("takes the more usual of two starts that fit about equally", async () => {
  expect(await chosen(pilot(alternating, -100), pilot(halves, -109), ...poor)).toBe(halves);
});
