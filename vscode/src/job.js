// A Python process. Its arguments go as a list, and no shell ever sees them.
"use strict";

const { spawn } = require("node:child_process");
const readline = require("node:readline");

const KEPT_CHARACTERS = 20_000;
const PATIENCE_MS = 5000;

/**
 * @param {string} python
 * @param {string[]} words The module and its arguments.
 * @param {string} cwd
 */
function spawnPython(python, words, cwd) {
  // Without -P, a user's `json.py` in the working directory would be run in place of Python's own.
  const child = spawn(python, ["-P", "-m", ...words], {
    cwd,
    windowsHide: true,
    env: {
      ...process.env,
      PYTHONIOENCODING: "utf-8",
      PYTHONUNBUFFERED: "1",
      PYTEST_PLUGINS: [process.env.PYTEST_PLUGINS, "movingcap.vscode.simulator_only"]
        .filter(Boolean)
        .join(","),
    },
  });
  // "close" waits for the pipes, which a process that a test has left behind may hold for ever.
  child.on("exit", () => {
    setTimeout(() => [child.stdout, child.stderr].forEach((pipe) => pipe.destroy()), PATIENCE_MS);
  });
  return child;
}

/**
 * @typedef {object} JobOptions
 * @property {string} cwd
 * @property {boolean} [changesDrive] It is never killed, since it may have an axis to stop.
 * @property {{ append(text: string): void }} [output] Gets all that it prints.
 * @property {(object: any) => void} [onJson] Gets each line of its output that is a JSON object.
 */

class Job {
  /** @type {Set<Job>} */
  static running = new Set();

  /** Whether it was told to end. */
  ended = false;
  /** The last of what it wrote to standard error. */
  errors = "";

  /**
   * @param {string} python
   * @param {string[]} words
   * @param {JobOptions} options
   */
  constructor(python, words, { cwd, changesDrive = false, output, onJson }) {
    this.changesDrive = changesDrive;
    const child = (this.child = spawnPython(python, words, cwd));
    const note = (/** @type {string} */ text) => {
      this.errors = (this.errors + text).slice(-KEPT_CHARACTERS);
      output?.append(text);
    };
    child.stdout.setEncoding("utf8").on("data", (text) => output?.append(text));
    child.stderr.setEncoding("utf8").on("data", note);
    if (onJson) {
      const lines = readline.createInterface({ input: child.stdout });
      lines.on("line", (line) => line.startsWith("{") && onJson(JSON.parse(line)));
    }
    child.on("error", (error) => note(`Error: cannot run ${python}: ${error.message}\n`));
    child.stdin.on("error", (error) => console.warn(error));

    Job.running.add(this);
    /** @type {Promise<number | null>} The exit code; null after a kill. */
    this.done = new Promise((resolve) => child.on("close", resolve));
    this.done.then(() => Job.running.delete(this));
  }

  /** As Ctrl-C, for a job under the SDK's `supervise`. Resolves when the process has gone. */
  end() {
    this.ended = true;
    this.child.stdin.end();
    if (!this.changesDrive) {
      const timer = setTimeout(() => this.child.kill("SIGKILL"), PATIENCE_MS);
      this.done.then(() => clearTimeout(timer));
    }
    return this.done;
  }

  /** The SDK's own message, if it has refused or failed. */
  get complaint() {
    return /^error: (.*)/ims.exec(this.errors)?.[1].trim();
  }

  static endAll() {
    return Promise.all([...Job.running].map((job) => job.end()));
  }
}

module.exports = { Job, spawnPython };
