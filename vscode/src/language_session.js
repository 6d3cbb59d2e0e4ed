// One life of the language server: the handshake, the texts that it is sent, and its findings.
// This is no general LSP client. It has what `movingcap lsp` uses, and nothing more.
"use strict";

const vscode = require("vscode");
const { replaceCheckTask } = require("./check_task");
const { Connection } = require("./connection");
const { spawnPython } = require("./job");
const features = require("./language_features");
const { asNotice } = require("./text");
const { isPythonFile } = require("./workspace");

const PATIENCE_MS = 2000;
const BATCH_MS = 100;
const FILE_CHANGE = { created: 1, changed: 2, deleted: 3 };
const SHOW_BY_TYPE = new Map([
  [1, vscode.window.showErrorMessage],
  [2, vscode.window.showWarningMessage],
]);

const CAPABILITIES = {
  general: { positionEncodings: ["utf-16"] },
  workspace: {
    workspaceFolders: true,
    didChangeWatchedFiles: { dynamicRegistration: true },
    inlayHint: { refreshSupport: true },
  },
  textDocument: {
    synchronization: { didSave: true },
    publishDiagnostics: { codeDescriptionSupport: true },
    ...features.CAPABILITIES,
  },
};

class LanguageSession {
  /** Its name is also the `owner` of the check task's problems. */
  #findings = vscode.languages.createDiagnosticCollection("movingcap");
  #hintsChanged = new vscode.EventEmitter();
  /** @type {vscode.Disposable[]} */
  #listeners = [this.#findings, this.#hintsChanged];
  #isOver = false;

  /**
   * @param {string} python
   * @param {string} cwd
   * @param {vscode.OutputChannel} log
   */
  constructor(python, cwd, log) {
    const child = (this.child = spawnPython(python, ["movingcap", "lsp"], cwd));
    const note = (/** @type {string} */ text) => void (this.#isOver || log.appendLine(text));
    child.stderr.setEncoding("utf8").on("data", (text) => note(text.trimEnd()));
    child.on("error", (error) => note(`Cannot run ${python}: ${error.message}`));
    this.server = new Connection(child.stdout, child.stdin, this.#handlers(note), note);
    /** @type {Promise<string>} How it ended. */
    this.done = new Promise((resolve) => {
      child.on("close", (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    this.done.then(() => this.#letGo());
    this.#initialize();
  }

  async end() {
    this.#letGo();
    const timer = setTimeout(() => this.child.kill("SIGKILL"), PATIENCE_MS);
    this.done.then(() => clearTimeout(timer));
    await this.server.request("shutdown");
    this.server.notify("exit");
    this.child.stdin.end();
  }

  /** The findings go too: nobody would keep them true. */
  #letGo() {
    this.#isOver = true;
    for (const listener of this.#listeners.splice(0)) listener.dispose();
  }

  async #initialize() {
    const answer = await this.server.request("initialize", {
      processId: process.pid,
      clientInfo: { name: vscode.env.appName, version: vscode.version },
      rootUri: vscode.workspace.workspaceFolders?.[0]?.uri.toString() ?? null,
      workspaceFolders: vscode.workspace.workspaceFolders?.map(toFolder) ?? null,
      capabilities: CAPABILITIES,
    });
    if (this.#isOver) return;
    if (!answer) {
      this.child.kill();
      return;
    }
    this.server.notify("initialized", {});
    this.#listeners.push(
      ...this.#sendTexts(),
      ...features.register(this.server, answer.capabilities, this.#hintsChanged.event),
      replaceCheckTask(this.#findings),
    );
  }

  /** Each change sends the whole text. Drive scripts are short, and no edit can get out of step. */
  #sendTexts() {
    const send = (/** @type {string} */ event, /** @type {vscode.TextDocument} */ document) => {
      if (!isPythonFile(document)) return;
      const { languageId, version } = document;
      const uri = document.uri.toString();
      const text = document.getText();
      const params = {
        didOpen: { textDocument: { uri, languageId, version, text } },
        didChange: { textDocument: { uri, version }, contentChanges: [{ text }] },
      }[event];
      this.server.notify(`textDocument/${event}`, params ?? { textDocument: { uri } });
    };
    const { workspace } = vscode;
    for (const document of workspace.textDocuments) send("didOpen", document);
    return [
      workspace.onDidOpenTextDocument((document) => send("didOpen", document)),
      workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
        if (contentChanges.length) send("didChange", document);
      }),
      workspace.onDidSaveTextDocument((document) => send("didSave", document)),
      workspace.onDidCloseTextDocument((document) => send("didClose", document)),
      workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
        const event = { added: added.map(toFolder), removed: removed.map(toFolder) };
        this.server.notify("workspace/didChangeWorkspaceFolders", { event });
      }),
    ];
  }

  /**
   * @param {(text: string) => void} note
   * @returns {Record<string, (params: any) => unknown>}
   */
  #handlers(note) {
    return {
      "textDocument/publishDiagnostics": (params) => this.#publish(params),
      "client/registerCapability": ({ registrations }) => {
        for (const { method, registerOptions } of registrations) {
          if (method === "workspace/didChangeWatchedFiles") this.#watch(registerOptions.watchers);
        }
      },
      "workspace/inlayHint/refresh": () => this.#hintsChanged.fire(undefined),
      "window/logMessage": ({ message }) => note(message),
      "window/showMessage": ({ type, message }) => {
        const show = SHOW_BY_TYPE.get(type) ?? vscode.window.showInformationMessage;
        show(asNotice(message));
      },
    };
  }

  /** @param {{ uri: string, diagnostics: any[] }} params */
  #publish({ uri, diagnostics }) {
    if (this.#isOver) return;
    this.#findings.set(vscode.Uri.parse(uri), diagnostics.map(features.toDiagnostic));
  }

  /** @param {{ globPattern: string }[]} watchers */
  #watch(watchers) {
    if (this.#isOver) return;
    /** @type {object[]} An installation into .venv makes thousands, so they go in batches. */
    const unsent = [];
    const send = () => {
      this.server.notify("workspace/didChangeWatchedFiles", { changes: unsent.splice(0) });
    };
    const tell = (/** @type {number} */ type) => (/** @type {vscode.Uri} */ uri) => {
      if (!unsent.length) setTimeout(send, BATCH_MS);
      unsent.push({ uri: uri.toString(), type });
    };
    for (const { globPattern } of watchers) {
      const watcher = vscode.workspace.createFileSystemWatcher(globPattern);
      this.#listeners.push(
        watcher,
        watcher.onDidCreate(tell(FILE_CHANGE.created)),
        watcher.onDidChange(tell(FILE_CHANGE.changed)),
        watcher.onDidDelete(tell(FILE_CHANGE.deleted)),
      );
    }
  }
}

/** @param {vscode.WorkspaceFolder} folder */
function toFolder({ uri, name }) {
  return { uri: uri.toString(), name };
}

module.exports = { LanguageSession };
