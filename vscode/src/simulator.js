// Check, run, test and stress: the commands that stay on the PC.
"use strict";

const fs = require("node:fs/promises");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { Failure, inform } = require("./text");
const workspace = require("./workspace");

class Simulator {
  /** @type {vscode.WebviewPanel | undefined} */
  #report;

  /**
   * @param {import("./sdk").Sdk} sdk
   * @param {import("./runner").Runner} runner
   */
  constructor(sdk, runner) {
    this.sdk = sdk;
    this.runner = runner;
  }

  dispose() {
    this.#report?.dispose();
  }

  async check() {
    const script = await workspace.currentScript(this.sdk);
    if (!script) return;
    // The findings go to the output only: marking them is the language server's job. From outside
    // the project they get whole paths, which the output turns into links.
    const words = ["movingcap", "check", script.file];
    await this.runner.run("Check", words, __dirname, `the check found errors in ${script.name}.`);
  }

  async run() {
    const script = await workspace.currentScript(this.sdk);
    if (!script) return;
    const { file, name, project } = script;
    const options = workspace.simulatorArguments("run", project.folder);
    this.runner.requireIdle();
    // A new folder for each run, so that an earlier report is never taken for this one's.
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), "movingcap-"));
    const report = path.join(folder, "report.html");
    const words = ["movingcap", "run", file, ...options, `--report=${report}`];
    try {
      await this.runner.run("Run", words, project.folder, `${name} failed on the simulator.`);
    } finally {
      // A run that failed has a report too, unless it never began.
      const written = (await fs.readdir(folder)).includes(path.basename(report));
      if (written) this.#showReport(name, await fs.readFile(report, "utf8"));
      else this.#report?.dispose();
      await fs.rm(folder, { recursive: true });
    }
  }

  async test() {
    await workspace.saveFiles();
    const project = await workspace.currentProject(this.sdk);
    if (!project) throw new Failure("open a folder with tests.", workspace.NEW_PROJECT);
    const words = ["pytest", "--no-header"];
    if (await this.runner.run("Test", words, project.folder, "the tests did not pass.")) {
      inform("the tests passed.");
    }
  }

  async stress() {
    const script = await workspace.currentScript(this.sdk);
    if (!script) return;
    const { file, name, project } = script;
    const options = workspace.simulatorArguments("stress", project.folder);
    const words = ["movingcap", "stress", file, ...options];
    await this.runner.run("Stress", words, project.folder, `${name} breaks under stress.`);
  }

  /**
   * The page is the SDK's, which escapes the script's text and forbids itself the network. Here it
   * also gets no files, no commands and nobody who listens to it.
   * @param {string} name
   * @param {string} page
   */
  #showReport(name, page) {
    if (!this.#report) {
      this.#report = vscode.window.createWebviewPanel(
        "movingcap.report",
        "Report",
        { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
        { enableScripts: true, localResourceRoots: [], retainContextWhenHidden: true },
      );
      this.#report.onDidDispose(() => (this.#report = undefined));
    }
    this.#report.title = `Report: ${path.basename(name)}`;
    this.#report.webview.html = page;
    this.#report.reveal(undefined, true);
  }
}

module.exports = { Simulator };
