// New Project: a few questions, `movingcap new`, and then the workspace that it has made.
"use strict";

const fs = require("node:fs/promises");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { asLabel } = require("./text");
const { openFolders, saveFiles } = require("./workspace");

/** Opening a workspace starts the extension anew, so the file to show is left for it here. */
const TO_REVEAL = "fileToReveal";
const ADOPT = "--adopt";

/**
 * @param {import("./sdk").Sdk} sdk
 * @param {import("./runner").Runner} runner
 * @param {vscode.Memento} memory
 */
async function newProject(sdk, runner, memory) {
  const folder = await askForFolder();
  if (!folder) return;
  await saveFiles();
  const options = await askForOptions(sdk, folder);
  if (!options) return;
  const words = ["movingcap", "new", folder, ...options];
  if (!(await runner.run("New Project", words, os.homedir(), "no project was made."))) return;

  // Adopted scripts need no workspace file, and the output lists what was guessed about them.
  const adopted = options.includes(ADOPT);
  if (adopted && openFolders().includes(folder)) return;
  const workspace = `${path.basename(await fs.realpath(folder))}.code-workspace`;
  const place = vscode.Uri.file(adopted ? folder : path.join(folder, workspace));
  const [script] = (await sdk.ask("project", folder)).scripts;
  await memory.update(TO_REVEAL, adopted ? path.join(folder, "pyproject.toml") : script);
  // Other work that is open keeps its window.
  const forceNewWindow = openFolders().some((open) => open !== folder);
  await vscode.commands.executeCommand("vscode.openFolder", place, { forceNewWindow });
}

/** @param {vscode.Memento} memory */
async function revealNewFile(memory) {
  const file = memory.get(TO_REVEAL, "");
  if (!file || !vscode.workspace.getWorkspaceFolder(vscode.Uri.file(file))) return;
  await memory.update(TO_REVEAL, undefined);
  await vscode.window.showTextDocument(vscode.Uri.file(file), { preview: false });
}

async function askForFolder() {
  const title = "Where shall the project be?";
  if (openFolders().length) {
    const items = [
      ...openFolders().map((folder) => ({
        label: asLabel(path.basename(folder)),
        description: "this folder",
        folder,
      })),
      { label: "$(folder-opened) Another folder", folder: undefined },
    ];
    const chosen = await vscode.window.showQuickPick(items, { title });
    if (!chosen || chosen.folder) return chosen?.folder;
  }
  const picked = await vscode.window.showOpenDialog({
    title,
    canSelectFiles: false,
    canSelectFolders: true,
  });
  return picked?.[0].fsPath;
}

/**
 * The options for `movingcap new`, or undefined if the user declines.
 * @param {import("./sdk").Sdk} sdk
 * @param {string} folder
 */
async function askForOptions(sdk, folder) {
  const offer = await sdk.ask("choices", folder);
  if (offer.adoptable.length) {
    const ways = [
      {
        name: "Adopt them",
        description: "changes none of them",
        detail: asLabel(offer.adoptable.join(", ")),
      },
      { name: "Start from a template" },
    ];
    const way = await pick("The folder has drive scripts", ways, ways[0].name);
    if (!way) return undefined;
    if (way.name === ways[0].name) return [ADOPT];
  }
  const template = await pick("Which template?", offer.templates, offer.default);
  if (!template) return undefined;
  const models = offer.models.filter((/** @type {any} */ each) => each.linear === template.linear);
  const model = await pick("Which drive model?", models, template.model);
  if (!model) return undefined;
  const firmware = await pick("Which firmware?", offer.firmwares, template.firmware);
  if (!firmware) return undefined;
  return [`--template=${template.name}`, `--model=${model.name}`, `--firmware=${firmware.name}`];
}

/**
 * The usual choice comes first, so that Enter takes it.
 * @param {string} title
 * @param {any[]} choices
 * @param {string} usual
 */
function pick(title, choices, usual) {
  const items = choices.map((choice) => ({ ...choice, label: choice.name }));
  items.sort((one, other) => Number(other.name === usual) - Number(one.name === usual));
  return vscode.window.showQuickPick(items, { title, ignoreFocusOut: true });
}

module.exports = { newProject, revealNewFile };
