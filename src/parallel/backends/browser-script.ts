/**
 * All of cytosol as one worker script, so that no bundler has to find it. scripts/browser-worker.js writes it into the
 * built package. It stays empty inside that script, which cannot contain itself, and in dist/bundle, which has URLs.
 */
export const browserScript: string = "";
