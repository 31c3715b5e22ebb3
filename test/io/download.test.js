import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { download } from "../../src/index.ts";
import { warningsOf } from "../support/warnings.js";
import { expectError, scratchFolders } from "./support.js";

const BODY = "gene,type\nCD4,T\n";
const sha256 = createHash("sha256").update(BODY).digest("hex");
const folderWith = scratchFolders();
let answers = [];
let requests = 0;
const server = createServer((_, response) => answers[Math.min(requests++, answers.length - 1)](response));
const good = (response) => response.end(BODY);
const status = (code) => (response) => response.writeHead(code).end();
const half = (response) => response.writeHead(200, { "content-length": BODY.length }).write(BODY.slice(0, 5));
const cut = (response) => {
  half(response);
  setTimeout(() => response.destroy(), 20);
};

/** A resource on this file's own server, which gives these answers in turn and then repeats the last. */
function serving(...own) {
  [answers, requests] = [own, 0];
  return { name: "markers.csv", urls: [`http://127.0.0.1:${server.address().port}/markers.csv?token=secret`], sha256 };
}
const text = async (...args) => Buffer.from(await download(...args)).toString();

beforeAll(() => once(server.listen(0, "127.0.0.1"), "listening"));
afterEach(() => vi.unstubAllEnvs());
afterAll(() => server.close().closeAllConnections());

describe("download", () => {
  it("fetches once, and then works offline", async () => {
    const [resource, cache] = [serving(good), join(folderWith(), "new")];
    const fractions = [];
    expect(await text(resource, { cache, onProgress: ({ fraction }) => fractions.push(fraction) })).toBe(BODY);
    expect(await text(resource, { cache, offline: true })).toBe(BODY);
    expect([requests, readdirSync(cache), fractions.at(-1)]).toEqual([1, ["markers.csv"], 1]);
  });

  it("says where a copy belongs when it is offline", async () => {
    const cache = folderWith();
    vi.stubEnv("CYTOSOL_CACHE", cache);
    vi.stubEnv("CYTOSOL_OFFLINE", "1");
    await expectError(download(serving(good)), "FILE_NOT_FOUND", `save it as ${join(cache, "markers.csv")}`);
    expect(requests).toBe(0);
  });

  it.each([
    ["a busy server", status(503)],
    ["a broken connection", cut],
    ["silence", half],
    ["wrong bytes", (response) => response.end("other")],
  ])("tries again after %s", async (_, failure) => {
    expect(await text(serving(failure, good), { cache: folderWith(), timeout: failure === half ? 500 : 30_000 })).toBe(
      BODY,
    );
  });

  it("goes on to a mirror", async () => {
    const resource = serving(status(404), good);
    expect(await text({ ...resource, urls: [...resource.urls, `${resource.urls[0]}2`] }, { cache: folderWith() })).toBe(
      BODY,
    );
  });

  it.each([
    [status(404), {}, 1, /markers\.csv: the server answered 404/],
    [status(500), {}, 3, /answered 500/],
    [(response) => response.end("other"), {}, 2, /has the SHA-256 checksum/],
    [(response) => response.end("<!DOCTYPE html>"), { sha256: undefined }, 2, /is a web page/],
  ])("gives up, and keeps nothing (%#)", async (answer, changes, attempts, message) => {
    const cache = folderWith();
    await expectError(download({ ...serving(answer), ...changes }, { cache, retries: 2 }), "IO", message);
    expect([requests, readdirSync(cache)]).toEqual([attempts, []]);
  });

  it("replaces a damaged copy", async () => {
    const cache = folderWith({ "markers.csv": "damaged" });
    await expectError(download(serving(good), { cache, offline: true }), "BAD_FILE", /checksum/);
    expect(await warningsOf((control) => download(serving(good), { cache, ...control }))).toMatch(/downloaded again/);
    expect(readFileSync(join(cache, "markers.csv"), "utf8")).toBe(BODY);
  });

  it("goes on where the cache cannot be written", async () => {
    const cache = join(folderWith({ file: "" }), "file");
    expect(await warningsOf((control) => download(serving(good), { cache, ...control }))).toMatch(/could not be kept/);
  });

  it("can be cancelled", async () => {
    const [cache, stop] = [folderWith(), new AbortController()];
    await expectError(
      download(serving(half), { cache, signal: stop.signal, onProgress: () => stop.abort() }),
      "ABORTED",
      /cancelled/,
    );
    expect(readdirSync(cache)).toEqual([]);
  });

  it("refuses a name that is a path", () =>
    expectError(
      download({ ...serving(good), name: "a/b" }, { cache: folderWith() }),
      "BAD_OPTION",
      /name must be a file's name/,
    ));
});
