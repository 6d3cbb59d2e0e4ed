// Keeps users' text from acting on the editor. File names, drive names and a script's own messages
// all end up in places where VS Code reads markup.
"use strict";

const vscode = require("vscode");

/** An error that is meant for the user. `remedy` is a button, with the command that it runs. */
class Failure extends Error {
  /**
   * @param {string} message
   * @param {{ title: string, command: string, arguments?: unknown[] }} [remedy]
   */
  constructor(message, remedy) {
    super(message);
    this.remedy = remedy;
  }
}

/**
 * For the status bar and quick picks, where `$(name)` is an icon.
 * @param {string} text
 */
function asLabel(text) {
  return text.replace(/\s+/g, " ").replaceAll("$(", "$\u200b(");
}

/**
 * For notifications, where `[text](command:name)` is a link that runs a command.
 * @param {string} text
 */
function asNotice(text) {
  return text.replaceAll("](", "]\u200b(");
}

/** @param {any} error */
async function showFailure(error) {
  if (!(error instanceof Failure)) console.error(error);
  const remedies = error.remedy ? [error.remedy] : [];
  const chosen = await vscode.window.showErrorMessage(
    asNotice(`MovingCap: ${error.message}`),
    ...remedies,
  );
  if (chosen) await vscode.commands.executeCommand(chosen.command, ...(chosen.arguments ?? []));
}

/** @param {string} message */
function inform(message) {
  vscode.window.showInformationMessage(asNotice(`MovingCap: ${message}`));
}

module.exports = { Failure, asLabel, asNotice, inform, showFailure };
