// Finds the Python that has the SDK, and runs its commands. The other end of `ask` and `supervised`
// is `movingcap/vscode/__main__.py`.
"use strict";

const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { Job } = require("./job");
const { Failure } = require("./text");
const { projectFolders } = require("./workspace");

const FORMAT = 1;
const BRIDGE = "movingcap.vscode";
const PATIENCE_MS = 60_000;
const ON_WINDOWS = process.platform === "win32";
const SET_PYTHON = {
  title: "Choose the Python",
  command: "workbench.action.openSettings",
  arguments: ["movingcap.python"],
};

class Sdk {
  #changed = new vscode.EventEmitter();
  /** Fires when another Python may be the right one. */
  onDidChange = this.#changed.event;
  /** @type {Promise<string> | undefined} */
  #search;
  /** @type {vscode.Disposable | undefined} */
  #pythonExtensionListener;

  /**
   * @param {vscode.Memento} memory
   * @param {vscode.OutputChannel} log
   */
  constructor(memory, log) {
    this.memory = memory;
    this.log = log;
    this.settingListener = vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("movingcap.python")) this.searchAgain();
    });
  }

  dispose() {
    this.settingListener.dispose();
    this.#pythonExtensionListener?.dispose();
    this.#changed.dispose();
  }

  searchAgain() {
    this.#search = undefined;
    this.#changed.fire(undefined);
  }

  python() {
    this.#search ??= this.#find().catch((error) => {
      this.#search = undefined; // The user may install the SDK, and try again.
      throw error;
    });
    return this.#search;
  }

  /** For Stop, which must neither wait for a search nor fail by a mistyped setting. */
  async lastWorkingPython() {
    const last = this.memory.get("python", "");
    return fs.existsSync(last) ? last : this.python();
  }

  /** @param {string[]} question */
  async ask(...question) {
    return ask(await this.python(), question);
  }

  async #find() {
    const folders = await projectFolders();
    const setting = vscode.workspace.getConfiguration("movingcap").get("python", "").trim();
    const candidates = setting ? [expand(setting, folders[0])] : await this.#usual(folders);
    for (const candidate of new Set(candidates)) {
      try {
        const { format, python } = await ask(candidate, ["hello"]);
        if (format !== FORMAT) throw new Failure("its SDK is not this extension's release");
        this.log.appendLine(`Using ${python}`);
        await this.memory.update("python", python);
        return python;
      } catch (/** @type {any} */ error) {
        this.log.appendLine(`Not using ${candidate}: ${error.message}`);
      }
    }
    const finding = setting ? `movingcap.python is ${setting}, which is no` : "found no";
    throw new Failure(
      `${finding} Python with a movingcap-sdk that fits this extension. Run "movingcap vscode" ` +
        'again, or choose the Python. The output "MovingCap Language Server" has the details.',
      SET_PYTHON,
    );
  }

  /** @param {string[]} folders */
  async #usual(folders) {
    const inEnvironment = ON_WINDOWS ? ".venv/Scripts/python.exe" : ".venv/bin/python";
    const packedBy = path.join(__dirname, "..", "packed-by.json");
    const files = [
      await this.#pythonExtensionChoice(folders[0]),
      ...folders.map((folder) => path.join(folder, inEnvironment)),
      fs.existsSync(packedBy) && JSON.parse(fs.readFileSync(packedBy, "utf8")).python,
    ];
    const onPath = ON_WINDOWS ? ["python", "py"] : ["python3", "python"];
    return [...files.filter((file) => file && fs.existsSync(file)), ...onPath];
  }

  /** @param {string | undefined} folder */
  async #pythonExtensionChoice(folder) {
    try {
      const api = await vscode.extensions.getExtension("ms-python.python")?.activate();
      if (!api) return undefined;
      const { environments } = api;
      this.#pythonExtensionListener ??= environments.onDidChangeActiveEnvironmentPath(() =>
        this.searchAgain(),
      );
      const active = environments.getActiveEnvironmentPath(folder && vscode.Uri.file(folder));
      return (await environments.resolveEnvironment(active))?.executable.uri?.fsPath;
    } catch (error) {
      this.log.appendLine(`The Python extension names no Python: ${error}`);
      return undefined;
    }
  }
}

/**
 * A plain name is left to the PATH. Quotes are what Windows' "Copy as path" adds.
 * @param {string} setting
 */
function expand(setting, folder = os.homedir()) {
  const text = setting
    .replace(/^"(.*)"$/, "$1")
    .replace(/^~(?=[\\/])/, () => os.homedir())
    .replace("${workspaceFolder}", () => folder);
  return /[\\/]/.test(text) ? path.resolve(folder, text) : text;
}

/**
 * @param {string} python
 * @param {string[]} question
 */
async function ask(python, question) {
  /** @type {any} */
  let answer;
  const job = new Job(python, [BRIDGE, ...question], {
    cwd: os.homedir(),
    onJson: (object) => (answer = object),
  });
  const timer = setTimeout(() => job.end(), PATIENCE_MS);
  await job.done;
  clearTimeout(timer);
  if (!answer) throw new Failure(job.errors.trim() || `${python} gave no answer.`);
  if (answer.error) throw new Failure(answer.error);
  return answer;
}

/**
 * The words for a job that `Job.end` can interrupt.
 * @param {string[]} words The module and its arguments.
 */
function supervised(...words) {
  return [BRIDGE, "supervise", ...words];
}

module.exports = { Sdk, supervised };
