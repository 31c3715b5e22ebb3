import { delimiter } from "node:path";

/** PATH without what npm adds for a script. That has npm 6, which as-pect depends on, and which cannot read our lock. */
export const usersPath = process.env.PATH.split(delimiter)
  .filter((folder) => !/node_modules[\\/]\.bin$/.test(folder))
  .join(delimiter);
