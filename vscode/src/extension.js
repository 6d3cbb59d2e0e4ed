// Puts the parts together. The extension is a thin front for the SDK: every verdict, and every
// request to a real drive, comes from a `movingcap` command in a process of its own.
//
// package.json turns the whole extension off in an untrusted workspace.
"use strict";

const vscode = require("vscode");
const { Drive } = require("./drive");
const { Job } = require("./job");
const { LanguageClient } = require("./language_client");
const { newProject, revealNewFile } = require("./new_project");
const { Runner } = require("./runner");
const { Sdk } = require("./sdk");
const { Simulator } = require("./simulator");
const { showFailure } = require("./text");
const { whenInUse } = require("./workspace");

/** @param {vscode.ExtensionContext} context */
function activate(context) {
  const log = vscode.window.createOutputChannel("MovingCap Language Server");
  const sdk = new Sdk(context.workspaceState, log);
  const runner = new Runner(sdk);
  const simulator = new Simulator(sdk, runner);
  const drive = new Drive(sdk, runner, context.workspaceState);
  const client = new LanguageClient(sdk, log);
  // The output channels are not disposed of: jobs still write to them while they end.
  context.subscriptions.push(sdk, simulator, drive, client);

  let inUse = false;
  function begin() {
    if (inUse) return;
    inUse = true;
    vscode.commands.executeCommand("setContext", "movingcap.inUse", true);
    drive.show();
    client.restart();
    context.subscriptions.push(sdk.onDidChange(() => client.restart()));
  }

  /** @type {Record<string, (options?: any) => unknown>} */
  const commands = {
    newProject: () => newProject(sdk, runner, context.globalState),
    check: () => simulator.check(),
    run: () => simulator.run(),
    test: () => simulator.test(),
    stress: () => simulator.stress(),
    chooseDrive: () => drive.choose(),
    startVirtualDrive: () => drive.startVirtual(),
    openVirtualDrive: () => drive.openVirtual(),
    endVirtualDrive: () => drive.endVirtual(),
    upload: (options) => drive.upload("upload", options),
    uploadAndStart: (options) => drive.upload("uploadAndStart", options),
    uploadWithAutostart: (options) => drive.upload("uploadWithAutostart", options),
    stop: () => drive.stop(),
    logs: () => drive.showLogs(),
    readState: () => drive.readState(),
    watchState: () => drive.watchState(),
    endListening: () => drive.endListening(),
    restartServer: () => sdk.searchAgain(),
    menu: () => showMenu(context.extension.packageJSON.contributes.commands),
  };
  for (const [name, act] of Object.entries(commands)) {
    const command = vscode.commands.registerCommand(`movingcap.${name}`, async (options) => {
      // A new project is opened as a workspace of its own, which this window need not become.
      if (name !== "newProject") begin();
      try {
        await act(options);
      } catch (error) {
        showFailure(error);
      }
    });
    context.subscriptions.push(command);
  }

  context.subscriptions.push(whenInUse(begin));
  const reveal = () => revealNewFile(context.globalState).catch(showFailure);
  // Over a remote connection, a workspace's folders may arrive after the extension.
  context.subscriptions.push(vscode.workspace.onDidChangeWorkspaceFolders(reveal));
  reveal();
}

/** @param {{ title: string, command: string }[]} commands */
async function showMenu(commands) {
  const items = commands.map(({ title, command }) => ({ label: title, command }));
  const chosen = await vscode.window.showQuickPick(items, { title: "MovingCap" });
  if (chosen) await vscode.commands.executeCommand(chosen.command);
}

/** VS Code waits some seconds for this, in which an upload can stop what it has set going. */
function deactivate() {
  return Job.endAll();
}

module.exports = { activate, deactivate };
