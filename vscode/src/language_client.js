// Keeps `movingcap lsp` running: one server for the window, started again if it crashes.
"use strict";

const os = require("node:os");
const vscode = require("vscode");
const { LanguageSession } = require("./language_session");
const { Failure, showFailure } = require("./text");
const { projectFolders } = require("./workspace");

const MOST_CRASHES = 5;
const CRASHES_COUNT_FOR_MS = 3 * 60_000;
const RESTART = { title: "Restart", command: "movingcap.restartServer" };

class LanguageClient {
  /** @type {LanguageSession | undefined} */
  #session;
  /** Counts the starts, so that one which has been overtaken gives up. */
  #starts = 0;
  /** @type {number[]} */
  #crashes = [];

  /**
   * @param {import("./sdk").Sdk} sdk
   * @param {vscode.OutputChannel} log
   */
  constructor(sdk, log) {
    this.sdk = sdk;
    this.log = log;
  }

  dispose() {
    this.#starts += 1;
    this.#session?.end();
    this.#session = undefined;
  }

  restart() {
    this.#crashes = [];
    this.#start().catch(showFailure);
  }

  /** @returns {Promise<void>} */
  async #start() {
    this.dispose();
    const start = this.#starts;
    const python = await this.sdk.python();
    const [cwd = os.homedir()] = await projectFolders();
    if (start !== this.#starts) return;
    const session = (this.#session = new LanguageSession(python, cwd, this.log));
    const how = await session.done;
    if (start !== this.#starts) return;

    this.log.appendLine(`The server has ended (${how}).`);
    const now = Date.now();
    this.#crashes = [...this.#crashes.filter((time) => now - time < CRASHES_COUNT_FOR_MS), now];
    if (this.#crashes.length < MOST_CRASHES) return this.#start();
    this.log.show(true);
    throw new Failure("the language server keeps ending, so mistakes are NOT marked.", RESTART);
  }
}

module.exports = { LanguageClient };
