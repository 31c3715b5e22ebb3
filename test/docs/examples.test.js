// Every example of the manual runs. One that reads a new file needs it in inputs.js.
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { describeSlurm } from "../support/slurm.js";
import { stepsOf } from "./examples.js";
import { PAGES } from "./manual.js";
import { OUTCOMES } from "./outcomes.js";
import { useReader } from "./reader.js";

const follow = useReader();
const pages = PAGES.map((page) => [page, stepsOf(page)]).filter(([, steps]) => steps.length > 0);
const needsSlurm = ([, steps]) => steps.some(({ code }) => /slurm|submitArray/.test(code));

function followAll(chosen) {
  it.each(chosen)("%s", async (page, steps) => {
    const folder = await follow(page, steps);
    await OUTCOMES[page]?.((name) => join(folder, name));
  });
}

describe("the examples", () => followAll(pages.filter((page) => !needsSlurm(page))));
describeSlurm("the examples for a cluster", () => followAll(pages.filter(needsSlurm)));

describe("the check itself", () => {
  it("reaches every page whose outcome is checked", () => {
    expect(pages.map(([page]) => page)).toEqual(expect.arrayContaining(Object.keys(OUTCOMES)));
  });

  it.each([
    ["js", 'import { read } from "cytosol"; await read("absent.h5");', "absent.h5"],
    ["sh", "npx cytosol info --no-such-flag absent.h5", "ended with 2"],
    ["unknown", "import scanpy", "NOT_RUN"],
  ])("fails a wrong %s example", (language, code, message) =>
    expect(follow(language, [{ language, code }])).rejects.toThrow(message),
  );
});
