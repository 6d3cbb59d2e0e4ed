// Runs the commands that the user waits for, one at a time, and shows what they print.
"use strict";

const path = require("node:path");
const vscode = require("vscode");
const { Job } = require("./job");
const { supervised } = require("./sdk");
const { Failure, asNotice } = require("./text");

class Runner {
  output = vscode.window.createOutputChannel("MovingCap");
  /** @type {{ title: string, job: Job } | undefined} */
  #current;

  /** @param {import("./sdk").Sdk} sdk */
  constructor(sdk) {
    this.sdk = sdk;
  }

  requireIdle() {
    if (this.#current) {
      throw new Failure(`${this.#current.title} is not finished. Wait for it, or cancel it.`);
    }
  }

  /**
   * The process exists when this returns, so that a Stop cannot slip in before it.
   * @param {string} title
   * @param {string} python
   * @param {string[]} words The module and its arguments.
   * @param {import("./job").JobOptions} options
   */
  start(title, python, words, options) {
    this.requireIdle();
    const shown = words.map((word) => word.replace(options.cwd + path.sep, ""));
    this.output.replace(`> ${shown.join(" ")}\n`);
    this.output.show(true);
    const job = new Job(python, supervised(...words), { ...options, output: this.output });
    this.#current = { title, job };
    job.done.then(() => {
      this.#current = undefined;
      if (job.ended) this.output.appendLine(`${title} was cancelled.`);
    });
    const location = vscode.ProgressLocation.Notification;
    vscode.window.withProgress(
      { location, title: asNotice(`MovingCap: ${title}`), cancellable: true },
      (_, cancel) => {
        cancel.onCancellationRequested(() => job.end());
        return job.done;
      },
    );
    return job;
  }

  /**
   * Whether it succeeded. A failure is thrown, with the SDK's message if there is one.
   * @param {string} title
   * @param {string[]} words
   * @param {string} cwd
   * @param {string} verdict What an exit code other than 0 means, where nothing else is said.
   */
  async run(title, words, cwd, verdict) {
    const job = this.start(title, await this.sdk.python(), words, { cwd });
    const code = await job.done;
    if (code !== 0 && !job.ended) throw new Failure(job.complaint ?? verdict);
    return code === 0;
  }
}

module.exports = { Runner };
