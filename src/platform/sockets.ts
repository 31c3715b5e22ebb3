// Sockets between the threads and processes of one user on one machine. No network is involved.
import type { Socket } from "node:net";
import { CytosolError } from "../data/errors.ts";
import { attempt } from "./files.ts";
import { builtin } from "./runtime.ts";

/** A folder that only this user can enter. It ignores TMPDIR, which differs by job and can be too long for a socket. */
export async function privateFolder(): Promise<string> {
  const [fs, os, { join }] = await Promise.all([builtin("fs"), builtin("os"), builtin("path")]);
  const user = process.platform === "win32" ? undefined : process.getuid?.();
  const path = user === undefined ? join(os.tmpdir(), "cytosol") : `/tmp/cytosol-${user}`;
  attempt("write", path, () => fs.mkdirSync(path, { recursive: true, mode: 0o700 }));
  if (user !== undefined && fs.lstatSync(path).uid !== user)
    throw new CytosolError("IO", `${path} belongs to another user. Have it removed.`);
  return path;
}

export interface Listener {
  address: string;
  close(): void;
}

/** Listens at a new address, without keeping the process alive. */
export async function listen(onConnection: (socket: Socket) => void): Promise<Listener> {
  const [net, fs, folder] = await Promise.all([builtin("net"), builtin("fs"), privateFolder()]);
  const isPipe = process.platform === "win32";
  const address = `${isPipe ? "\\\\.\\pipe\\cytosol-" : `${folder}/`}${crypto.randomUUID()}`;
  const server = net.createServer((socket) => onConnection(socket.on("error", () => {})));
  await new Promise<void>((resolve, reject) => server.once("error", reject).listen(address, resolve));
  server.unref();
  return {
    address,
    close() {
      server.close();
      if (!isPipe) fs.rmSync(address, { force: true });
    },
  };
}

export async function connect(address: string): Promise<Socket> {
  const net = await builtin("net");
  return new Promise((resolve, reject) => {
    const socket: Socket = net.connect({ path: address }, () => resolve(socket)).on("error", reject);
  });
}
