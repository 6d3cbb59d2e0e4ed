// What the user has open: whether it is for a drive at all, and which script a command is for.
"use strict";

const fs = require("node:fs/promises");
const path = require("node:path");
const vscode = require("vscode");
const { Failure, asLabel } = require("./text");

const PYTHON_FILES = ["file", "untitled"].map((scheme) => ({ language: "python", scheme }));
const PROJECT_FILES = "**/pyproject.toml";
const FOREIGN_FOLDERS = "**/{.*,node_modules,site-packages}/**";
const MOST_PROJECT_FILES = 200;
// These two only keep the extension quiet in other Python work. The SDK judges each file.
const PROJECT_TABLE = /^[ \t[]*tool\.movingcap\b/m;
const DRIVE_SCRIPT =
  /^#id[ \t]|^import drive as |^[ \t]*(import|from)[ \t].*\b(mcdrive|mclib|mcnet|refgo)\b/m;
const NEW_PROJECT = { title: "New Project", command: "movingcap.newProject" };

/** @param {vscode.Uri} uri */
async function isProjectFile(uri) {
  // A file that cannot be read makes no project. Without its zero bytes, UTF-16 matches too.
  const text = await fs.readFile(uri.fsPath, "latin1").catch(() => "");
  return PROJECT_TABLE.test(text.replace(/[\0\x80-\xff]/g, ""));
}

/** The outermost first. */
async function projectRoots() {
  // The search may end at its limit before it gets to the folders themselves.
  const files = [
    ...openFolders().map((folder) => vscode.Uri.file(path.join(folder, "pyproject.toml"))),
    ...(await vscode.workspace.findFiles(PROJECT_FILES, FOREIGN_FOLDERS, MOST_PROJECT_FILES)),
  ];
  const roots = new Set();
  for (const file of files) {
    if (await isProjectFile(file)) roots.add(path.dirname(file.fsPath));
  }
  return [...roots].sort((one, other) => one.length - other.length);
}

function openFolders() {
  return (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.fsPath);
}

/** Where to look for an environment, or to start a command, in that order. */
async function projectFolders() {
  return [...new Set([...(await projectRoots()), ...openFolders()])];
}

/** @param {vscode.TextDocument} document */
function isPythonFile(document) {
  return vscode.languages.match(PYTHON_FILES, document) > 0;
}

/** @param {vscode.TextDocument} document */
function looksLikeDriveScript(document) {
  return isPythonFile(document) && DRIVE_SCRIPT.test(document.getText());
}

/**
 * Calls `begin` whenever the window is seen to hold a project or a drive script.
 * @param {() => void} begin
 */
function whenInUse(begin) {
  const examine = (/** @type {vscode.TextDocument} */ document) => {
    if (looksLikeDriveScript(document)) begin();
  };
  const search = async () => (await projectRoots()).length && begin();
  vscode.workspace.textDocuments.forEach(examine);
  search();
  const watcher = vscode.workspace.createFileSystemWatcher(PROJECT_FILES);
  return vscode.Disposable.from(
    watcher,
    watcher.onDidCreate(async (uri) => (await isProjectFile(uri)) && begin()),
    watcher.onDidChange(async (uri) => (await isProjectFile(uri)) && begin()),
    vscode.workspace.onDidChangeWorkspaceFolders(search),
    vscode.workspace.onDidOpenTextDocument(examine),
    vscode.workspace.onDidSaveTextDocument(examine),
  );
}

/**
 * @typedef {object} Project
 * @property {string | null} root
 * @property {string} folder Where its commands run.
 * @property {string[]} scripts Those that the user may mean.
 * @property {(import("./target").Target & { error?: string })[]} drives
 */

/**
 * The project of the file that is being edited, or else the window's.
 * @param {import("./sdk").Sdk} sdk
 * @returns {Promise<Project | undefined>}
 */
async function currentProject(sdk) {
  // With the focus in the output or the report, the script is still the one that is to be seen.
  const editors = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors];
  const document = editors.find((editor) => editor?.document.uri.scheme === "file")?.document;
  if (document) {
    const project = await sdk.ask("project", document.fileName);
    // A file from elsewhere, such as one of Python's own, does not take a project's place.
    const isLooseScript = async () =>
      project.scripts.length && (looksLikeDriveScript(document) || !(await projectRoots()).length);
    if (project.root || (await isLooseScript())) {
      return { ...project, folder: project.root ?? path.dirname(document.fileName) };
    }
  }
  const [folder] = await projectFolders();
  if (!folder) return undefined;
  const project = await sdk.ask("project", folder);
  return { ...project, folder: project.root ?? folder };
}

/** Commands read the files on disk, so those must be what the user sees. */
async function saveFiles() {
  for (const document of vscode.workspace.textDocuments) {
    if (document.isDirty && document.uri.scheme === "file" && !(await document.save())) {
      // Auto-save may have come first, which also counts as not saved by us.
      if (!document.isDirty) continue;
      throw new Failure(`${document.fileName} could not be saved, so nothing was done.`);
    }
  }
}

/**
 * Saves all files, and asks where several scripts may be meant. Undefined if the user declines.
 * @param {import("./sdk").Sdk} sdk
 */
async function currentScript(sdk) {
  await saveFiles();
  const project = await currentProject(sdk);
  if (!project?.scripts.length) {
    throw new Failure("there is no script. Open one, or start a project.", NEW_PROJECT);
  }
  const items = project.scripts.map((file) => {
    const name = path.relative(project.root ?? path.dirname(file), file);
    return { label: asLabel(name), name, file, project };
  });
  return items.length > 1
    ? vscode.window.showQuickPick(items, { title: "Which script?" })
    : items[0];
}

/**
 * The user's options for a simulated drive. Such commands ask nothing, so they must stay on the PC.
 * @param {"run" | "stress" | "sim"} command
 * @param {string} folder
 */
function simulatorArguments(command, folder) {
  const name = `movingcap.${command}.arguments`;
  const words = vscode.workspace.getConfiguration(undefined, vscode.Uri.file(folder)).get(name);
  const remedy = { title: "Open", command: "workbench.action.openSettings", arguments: [name] };
  if (!Array.isArray(words) || words.some((word) => typeof word !== "string")) {
    throw new Failure(`${name} must be a list of texts, such as ["--for=10s"].`, remedy);
  }
  // An item such as `--input 1=high` is an option and its value, as it would be typed.
  const options = words.map((word) => word.trim().replace(/^(--[\w-]+)\s+/, "$1="));
  const outward = options.find((word) => /^--(drive|allow-outgoing)(=|$)/.test(word));
  if (outward) {
    throw new Failure(`${name} has ${outward}, which can reach a real drive. Remove it.`, remedy);
  }
  return options;
}

module.exports = {
  NEW_PROJECT,
  PYTHON_FILES,
  currentProject,
  currentScript,
  isPythonFile,
  openFolders,
  projectFolders,
  saveFiles,
  simulatorArguments,
  whenInUse,
};
