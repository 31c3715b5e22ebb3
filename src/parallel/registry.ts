import { checkOptions, optional } from "../data/options.ts";
import { type Backend, backendRule } from "./backend.ts";

let registered: Backend | undefined;

/**
 * Sets the back end of every later call on this thread that names none, cytosol's own methods included. `null`
 * restores the first state. Returns the one that was set before, or `null`.
 */
export function setDefaultBackend(backend: Backend | null): Backend | null {
  const previous = registered;
  registered = checkOptions("setDefaultBackend", { backend }, { backend: optional(backendRule) }).backend;
  return previous ?? null;
}

export const registeredBackend = () => registered;
