// The daemon, as a child process on a loopback port.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export async function freeAddress() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return `127.0.0.1:${port}`;
}

/**
 * Resolves once the daemon is ready.
 * @param {string} address
 * @param {string[]} args
 */
export async function start(address, args) {
  const binary = process.env.FIRSTMOTION_BIN;
  if (!binary) throw new Error("set FIRSTMOTION_BIN to the binary to be tested");
  const child = spawn(binary, args, { stdio: ["ignore", "ignore", "pipe"] });
  const exited = once(child, "exit");
  let log = "";
  child.stderr.on("data", (text) => (log += text));

  const url = `http://${address}/`;
  const deadline = Date.now() + 60_000;
  while (!(await fetch(`${url}readyz`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || Date.now() > deadline) {
      child.kill("SIGKILL");
      throw new Error(`the daemon did not start:\n${log}`);
    }
    await sleep(100);
  }
  return {
    url,
    child,
    async stop() {
      child.kill("SIGCONT");
      child.kill("SIGTERM");
      await exited;
    },
  };
}
