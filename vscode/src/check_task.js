// A project's task "MovingCap: check" marks findings at each save, for those without the extension.
// Beside the language server it would mark each one again, from the text on disk.
"use strict";

const vscode = require("vscode");

/** @param {vscode.TaskExecution} running */
function isCheckTask({ task }) {
  return task.name === "MovingCap: check" && task.isBackground;
}

/**
 * Ends that task whenever it runs, and removes the marks that it has left.
 * @param {vscode.DiagnosticCollection} findings Named as the task's problem matcher's `owner`.
 */
function replaceCheckTask(findings) {
  const end = (/** @type {vscode.TaskExecution} */ running) => {
    if (!isCheckTask(running)) return;
    running.terminate();
    vscode.window.setStatusBarMessage("MovingCap checks as you type, without the task.", 10_000);
  };
  const removeItsMarks = () => {
    // Clearing removes all of this owner's marks, whoever has set them.
    const ours = [...findings];
    findings.clear();
    findings.set(ours);
  };
  vscode.tasks.taskExecutions.forEach(end);
  return vscode.Disposable.from(
    vscode.tasks.onDidStartTaskProcess(({ execution }) => end(execution)),
    vscode.tasks.onDidEndTask(({ execution }) => isCheckTask(execution) && removeItsMarks()),
  );
}

module.exports = { replaceCheckTask };
