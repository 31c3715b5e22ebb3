// Installs the locked dependencies unless they are all there, so that `npm test` works on a fresh clone.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { usersPath } from "./users-path.js";

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const isInstalled = ([path, { version, optional }]) =>
  !path || optional || (existsSync(`${path}/package.json`) && readJson(`${path}/package.json`).version === version);

if (!Object.entries(readJson("package-lock.json").packages).every(isInstalled)) {
  // The scripts run npm silently, which would leave a new user before an empty screen.
  console.error("Installing the locked dependencies");
  execSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error", {
    stdio: "inherit",
    env: { ...process.env, PATH: usersPath },
  });
}
