// Public resources that may not be redistributed: fetched on first use, checked, and kept.
import type { Control, ControlOptions } from "../data/control.ts";
import { CytosolError } from "../data/errors.ts";
import { describe, formatBytes } from "../data/format.ts";
import {
  checkOptions,
  flag,
  integer,
  matching,
  number,
  optional,
  Rule,
  type Rules,
  resolveOptions,
  text,
} from "../data/options.ts";
import { sleep } from "../data/sleep.ts";
import { type CacheEntry, cacheEntry } from "../platform/cache.ts";
import { environmentVariable } from "../platform/runtime.ts";

export interface Resource {
  /** The file's name in the cache. Give each release of a resource its own. */
  name: string;
  /** The publisher's address, and then any mirrors. */
  urls: readonly string[];
  /** In hexadecimal. Without it, any whole answer that is not a web page is accepted. */
  sha256?: string;
}

export interface DownloadOptions extends ControlOptions {
  /** The folder to keep it in. Default: CYTOSOL_CACHE, or "cytosol" in the user's cache folder. */
  cache?: string;
  /** Use only the cache. Default: true where CYTOSOL_OFFLINE is 1. */
  offline?: boolean;
  /** How often to try again after a failure that may pass. Default 3. */
  retries?: number;
  /** Milliseconds that a server may stay silent. Default 30,000. */
  timeout?: number;
}

const address = matching("an address", /^https?:\/\/./i);

const resourceRules = {
  name: matching("a file's name, of letters, digits, points, dashes and underscores", /^\w[\w.-]*$/),
  urls: new Rule<readonly string[]>(
    "an array of http or https addresses",
    (value) => Array.isArray(value) && value.length > 0 && value.every(address.accepts),
  ),
  sha256: optional(matching("64 hexadecimal digits", /^[\da-f]{64}$/i)),
} satisfies Rules<Resource>;

export const downloadRules = {
  cache: optional(text()),
  offline: optional(flag()),
  retries: integer({ min: 0, max: 10 }).or(3),
  timeout: number({ above: 0, max: 86_400_000 }).or(30_000),
} satisfies Rules<DownloadOptions>;

const MAX_BYTES = 2 ** 30;
/** It doubles with each retry. */
const FIRST_WAIT_MILLISECONDS = 250;
const MAX_WAIT_MILLISECONDS = 30_000;

type Bytes = Uint8Array<ArrayBuffer>;

/** Why one attempt failed. `wait` is the least milliseconds before the next, and is absent if none is worthwhile. */
interface Failure {
  reason: string;
  wait?: number;
}

/** What is wrong with the bytes, if anything. */
async function findFault(bytes: Bytes, sha256: string | undefined): Promise<string | undefined> {
  if (sha256 === undefined) {
    if (bytes.length === 0) return "is empty";
    const isPage = /^\s*<(!doctype html|html)/i.test(new TextDecoder().decode(bytes.subarray(0, 256)));
    return isPage ? "is a web page, such as a login or an error" : undefined;
  }
  if (!globalThis.crypto?.subtle)
    throw new CytosolError("IO", "Checksums need a secure page. Serve this one over https.");
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  const found = Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return found === sha256.toLowerCase() ? undefined : `has the SHA-256 checksum ${found}, not ${sha256}`;
}

async function fetchOnce(url: string, timeout: number, control: Control): Promise<Bytes | Failure> {
  const request = new AbortController();
  const stopListening = control.onAbort(() => request.abort());
  let timer: ReturnType<typeof setTimeout> | undefined;
  const restartTimer = () => {
    clearTimeout(timer);
    timer = setTimeout(() => request.abort(), timeout);
  };
  try {
    restartTimer();
    const { ok, status, headers, body } = await fetch(url, { signal: request.signal });
    if (!ok) {
      const mayPass = status >= 500 || status === 408 || status === 429;
      return {
        reason: `the server answered ${status}`,
        wait: mayPass ? 1000 * Number(headers.get("retry-after")) || 0 : undefined,
      };
    }
    const expected = Number(headers.get("content-length"));
    const pieces: Bytes[] = [];
    let size = 0;
    const reader = body?.getReader();
    for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
      restartTimer();
      size += next.value.length;
      if (Math.max(size, expected) > MAX_BYTES) return { reason: `it is larger than ${formatBytes(MAX_BYTES)}` };
      pieces.push(next.value);
      if (expected > 0) control.progress(Math.min(0.99, size / expected));
    }
    return new Uint8Array(await new Blob(pieces).arrayBuffer());
  } catch (error) {
    control.throwIfAborted();
    const { message, cause } = error as Error;
    const reason = (cause as Error | undefined)?.message || message;
    return { reason: request.signal.aborted ? `the server was silent for ${timeout / 1000} s` : reason, wait: 0 };
  } finally {
    clearTimeout(timer);
    stopListening();
    request.abort();
  }
}

/** The query can hold an access token. */
const shown = (url: string) => url.replace(/[?#].*/, "").replace(/\/\/[^/]*@/, "//");

function byHand({ urls }: Resource, { path }: CacheEntry): string {
  return path === undefined ? "" : `, or get ${shown(urls[0])} yourself and save it as ${path}`;
}

/** Tries each address in turn, and then again those whose failure may pass. */
async function fetchChecked(
  resource: Resource,
  entry: CacheEntry,
  settings: { retries: number; timeout: number; control: Control },
) {
  const { retries, timeout, control } = settings;
  const failures = new Map<string, Failure>();
  for (let round = 0, urls = resource.urls; round <= retries && urls.length > 0; round++) {
    const asked = Math.min(...urls.map((url) => failures.get(url)?.wait ?? 0));
    if (round > 0)
      await sleep(
        Math.min(MAX_WAIT_MILLISECONDS, Math.max(asked, FIRST_WAIT_MILLISECONDS * 2 ** (round - 1))),
        control,
      );
    for (const url of urls) {
      const result = await fetchOnce(url, timeout, control);
      if (!(result instanceof Uint8Array)) {
        failures.set(url, result);
        continue;
      }
      const fault = await findFault(result, resource.sha256);
      if (fault === undefined) return result;
      // The same wrong file twice is no accident.
      const reason = `what it sent ${fault}`;
      failures.set(url, { reason, wait: failures.get(url)?.reason === reason ? undefined : 0 });
    }
    urls = urls.filter((url) => failures.get(url)?.wait !== undefined);
  }
  const reasons = [...failures].map(([url, { reason }]) => `${shown(url)}: ${reason}`).join("; ");
  throw new CytosolError(
    "IO",
    `Cannot download ${resource.name} (${reasons}). Check the connection and try again${byHand(resource, entry)}.`,
  );
}

/**
 * A resource's bytes, which `read` and `readTable` take. They come from the cache if it has them intact, and otherwise
 * from the first address that gives them. A failed or cancelled download leaves nothing in the cache.
 */
export async function download(resource: Resource, options: DownloadOptions = {}): Promise<Uint8Array<ArrayBuffer>> {
  const { cache, offline, ...settings } = resolveOptions("download", options, downloadRules);
  const { control } = settings;
  const { name, sha256 } = checkOptions("download's resource", resource, resourceRules);
  const entry = await cacheEntry(name, cache);
  const kept = await entry.get().catch(() => undefined);
  const fault = kept && (await findFault(kept, sha256));
  if (kept && fault === undefined) {
    control.progress(1);
    return kept;
  }
  const copy = `The cached copy of ${describe(name)} ${fault}`;
  if (offline ?? /^(1|true|yes)$/i.test(environmentVariable("CYTOSOL_OFFLINE") ?? "")) {
    const problem = kept ? copy : `${describe(name)} is not in the cache`;
    throw new CytosolError(
      kept ? "BAD_FILE" : "FILE_NOT_FOUND",
      `${problem}, and downloads are off. Allow them once${byHand(resource, entry)}.`,
    );
  }
  if (kept) control.warn(`${copy}, so it is downloaded again.`);
  const bytes = await fetchChecked(resource, entry, settings);
  control.throwIfAborted();
  await entry.put(bytes).catch(({ message }: Error) => {
    control.warn(
      `${describe(name)} could not be kept, and will be downloaded again next time. ${message} CYTOSOL_CACHE names another folder.`,
    );
  });
  control.progress(1);
  return bytes;
}
