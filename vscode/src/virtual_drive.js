// The `movingcap sim` that this window has started. Only this one is known to be virtual: any other
// address, loopback too, may lead to a real drive.
"use strict";

const http = require("node:http");
const { json } = require("node:stream/consumers");
const { setTimeout: sleep } = require("node:timers/promises");
const { Job } = require("./job");
const { supervised } = require("./sdk");
const { Failure } = require("./text");

const FREE_PORTS = ["http", "refgo", "console", "can"].map((name) => `--${name}-port=0`);
const POLL_MS = 500;
const PATIENCE_MS = 10_000;

class VirtualDrive {
  /**
   * @param {Job} job
   * @param {import("./target").Target} target
   */
  constructor(job, target) {
    this.job = job;
    this.target = target;
  }

  /**
   * On the usual ports, which a new project calls `virtual`. If they are taken, on free ones.
   * @param {string} python
   * @param {string[]} options
   * @param {string} cwd
   */
  static async start(python, options, cwd) {
    let complaint;
    for (const ports of [[], FREE_PORTS]) {
      const words = supervised("movingcap", "sim", "--json", ...ports, ...options);
      /** @type {(addresses?: any) => void} */
      let onJson = () => {};
      const listening = new Promise((resolve) => (onJson = resolve));
      const job = new Job(python, words, { cwd, onJson });
      job.done.then(() => onJson());
      const addresses = await listening;
      if (addresses) {
        const { host, http_port, refgo_port, console_port } = addresses;
        const address = `${host}:${http_port}`;
        return new VirtualDrive(job, { name: "virtual drive", address, refgo_port, console_port });
      }
      complaint = job.complaint ?? job.errors;
    }
    throw new Failure(`the virtual drive did not start: ${complaint}`);
  }

  get isRunning() {
    return Job.running.has(this.job) && !this.job.ended;
  }

  /**
   * Until it ends. The state comes from its web page's data, since a script may be tapping RefGo.
   * @param {(reading: import("./status_bar").Reading) => void} onReading
   */
  async watch(onReading) {
    const url = `http://${this.target.address}/api/status?seen=${Number.MAX_SAFE_INTEGER}`;
    // An agent of our own keeps the request away from a proxy.
    const agent = new http.Agent({ keepAlive: true });
    while (this.isRunning) {
      try {
        const response = await new Promise((resolve, reject) => {
          const signal = AbortSignal.timeout(PATIENCE_MS);
          http.get(url, { agent, signal }, resolve).on("error", reject);
        });
        const status = /** @type {any} */ (await json(response));
        onReading({ ...status, script: status.script.outcome.replace("error", "failed") });
      } catch (error) {
        onReading({ error: String(error) });
      }
      await sleep(POLL_MS);
    }
    agent.destroy();
  }
}

module.exports = { VirtualDrive };
