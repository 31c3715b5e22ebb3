import { chromium as launcher } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { describeIf } from "../support/shared.js";
import { chromium } from "../support/tools.js";

export const HOSTILE = `</script><img src=x onerror="alert('x')">`;

/**
 * A suite whose `visit(url, options)` gives a page in Chromium. Each test fails on an error or a dialog in its pages,
 * and on a request for anything but the page's own file or server.
 */
export function describeInChromium(name, body) {
  describeIf(chromium, "Chromium (set CYTOSOL_CHROMIUM)", name, () => {
    let browser;
    const problems = [];
    beforeAll(async () => {
      browser = await launcher.launch({ executablePath: chromium });
    });
    afterEach(async () => {
      for (const context of browser.contexts()) await context.close();
      expect(problems.splice(0)).toEqual([]);
    });
    afterAll(() => browser?.close());

    body(async (url, options) => {
      const context = await browser.newContext({ viewport: { width: 1200, height: 900 }, ...options });
      context.setDefaultTimeout(60_000);
      context.on("console", (message) => message.type() === "error" && problems.push(message.text()));
      context.on("weberror", (error) => problems.push(error.error().message));
      context.on("dialog", (dialog) => problems.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
      context.on("request", (request) => {
        if (![url, "blob:", "data:"].some((start) => request.url().startsWith(start))) problems.push(request.url());
      });
      const page = await context.newPage();
      await page.goto(url);
      return page;
    });
  });
}

/** The path of the file that a click on `locator` downloads. */
export async function downloadFrom(page, locator) {
  const [download] = await Promise.all([page.waitForEvent("download"), locator.click()]);
  return download.path();
}
