// Hovers, completion, inlay hints and code actions: VS Code's question goes to the server, and the
// answer is turned from the protocol's types into VS Code's. Both count lines and UTF-16 columns
// from 0, but the protocol numbers severities and kinds of completion from 1, and VS Code from 0.
"use strict";

const vscode = require("vscode");
const { PYTHON_FILES } = require("./workspace");

const ACTION_KINDS = [vscode.CodeActionKind.QuickFix, vscode.CodeActionKind.SourceFixAll];

const CAPABILITIES = {
  hover: { contentFormat: ["markdown"] },
  completion: {
    completionItem: { documentationFormat: ["markdown"] },
  },
  inlayHint: {},
  codeAction: {
    isPreferredSupport: true,
    dataSupport: true,
    resolveSupport: { properties: ["edit"] },
    codeActionLiteralSupport: {
      codeActionKind: { valueSet: ACTION_KINDS.map((kind) => kind.value) },
    },
  },
};

/** @type {WeakMap<object, unknown>} Each finding and action as the server sent it, to be sent back. */
const asSent = new WeakMap();

/**
 * @param {import("./connection").Connection} server
 * @param {any} offers The server's capabilities.
 * @param {vscode.Event<any>} onDidChangeInlayHints
 * @returns {vscode.Disposable[]}
 */
function register(server, offers, onDidChangeInlayHints) {
  /** @type {(what: string, where: vscode.TextDocument, params: object, token: any) => any} */
  const ask = (what, document, params, token) => {
    const textDocument = { uri: document.uri.toString() };
    return server.request(`textDocument/${what}`, { textDocument, ...params }, token);
  };

  /** @type {vscode.HoverProvider} */
  const hovers = {
    async provideHover(document, position, token) {
      const hover = await ask("hover", document, { position: fromPosition(position) }, token);
      return hover && { contents: [toText(hover.contents)], range: toRange(hover.range) };
    },
  };
  /** @type {vscode.CompletionItemProvider} */
  const completions = {
    async provideCompletionItems(document, position, token) {
      const list = await ask("completion", document, { position: fromPosition(position) }, token);
      const items = list?.items ?? list ?? [];
      return new vscode.CompletionList(items.map(toCompletion), list?.isIncomplete);
    },
  };
  /** @type {vscode.InlayHintsProvider} */
  const hints = {
    onDidChangeInlayHints,
    async provideInlayHints(document, range, token) {
      return (await ask("inlayHint", document, { range: fromRange(range) }, token))?.map(toHint);
    },
  };
  /** @type {vscode.CodeActionProvider} */
  const actions = {
    async provideCodeActions(document, range, { diagnostics, only, triggerKind }, token) {
      const ours = diagnostics.filter((diagnostic) => asSent.has(diagnostic));
      const context = {
        diagnostics: ours.map((diagnostic) => asSent.get(diagnostic)),
        only: only && [only.value],
        triggerKind,
      };
      const { version } = document;
      const found = await ask("codeAction", document, { range: fromRange(range), context }, token);
      // An edit that was worked out for an older text would land in the wrong place.
      return document.version === version ? found?.map(toAction) : [];
    },
    async resolveCodeAction(action, token) {
      if (action.edit) return action;
      const resolved = await server.request("codeAction/resolve", asSent.get(action), token);
      return Object.assign(action, { edit: toEdit(resolved?.edit) });
    },
  };

  const { languages } = vscode;
  const triggers = offers.completionProvider?.triggerCharacters ?? [];
  return [
    languages.registerHoverProvider(PYTHON_FILES, hovers),
    languages.registerCompletionItemProvider(PYTHON_FILES, completions, ...triggers),
    languages.registerInlayHintsProvider(PYTHON_FILES, hints),
    languages.registerCodeActionsProvider(PYTHON_FILES, actions, {
      providedCodeActionKinds: ACTION_KINDS,
    }),
  ];
}

/** @param {vscode.Position} position */
function fromPosition({ line, character }) {
  return { line, character };
}

/** @param {vscode.Range} range */
function fromRange({ start, end }) {
  return { start: fromPosition(start), end: fromPosition(end) };
}

/** @param {any} position */
function toPosition({ line, character }) {
  return new vscode.Position(line, character);
}

/** @param {any} range */
function toRange(range) {
  return range && new vscode.Range(toPosition(range.start), toPosition(range.end));
}

/**
 * Markdown stays untrusted, as is VS Code's default: no HTML, and no links that run commands.
 * @param {any} text
 */
function toText(text) {
  if (!text) return text;
  if (text.kind === "markdown") return new vscode.MarkdownString(text.value);
  return new vscode.MarkdownString().appendText(text.value ?? text);
}

/** @param {any} sent */
function toDiagnostic(sent) {
  const diagnostic = new vscode.Diagnostic(toRange(sent.range), sent.message, sent.severity - 1);
  asSent.set(diagnostic, sent);
  const page = sent.codeDescription?.href;
  const code = page ? { value: sent.code, target: vscode.Uri.parse(page) } : sent.code;
  return Object.assign(diagnostic, { source: sent.source, code });
}

/** @param {any} sent */
function toCompletion(sent) {
  return Object.assign(new vscode.CompletionItem(sent.label, sent.kind && sent.kind - 1), {
    detail: sent.detail,
    documentation: toText(sent.documentation),
    filterText: sent.filterText,
    sortText: sent.sortText,
    insertText: sent.textEdit?.newText ?? sent.insertText,
    range: toRange(sent.textEdit?.range),
    additionalTextEdits: sent.additionalTextEdits?.map(toTextEdit),
  });
}

/** @param {any} sent */
function toTextEdit({ range, newText }) {
  return new vscode.TextEdit(toRange(range), newText);
}

/** @param {any} sent */
function toHint({ position, label, kind, tooltip, paddingLeft, paddingRight }) {
  const hint = new vscode.InlayHint(toPosition(position), label, kind);
  return Object.assign(hint, { tooltip: toText(tooltip), paddingLeft, paddingRight });
}

/** @param {any} sent */
function toAction(sent) {
  const action = new vscode.CodeAction(sent.title, vscode.CodeActionKind.Empty.append(sent.kind));
  asSent.set(action, sent);
  return Object.assign(action, { isPreferred: sent.isPreferred, edit: toEdit(sent.edit) });
}

/** @param {any} sent */
function toEdit(sent) {
  if (!sent) return undefined;
  const edit = new vscode.WorkspaceEdit();
  for (const [uri, changes] of Object.entries(sent.changes)) {
    edit.set(vscode.Uri.parse(uri), changes.map(toTextEdit));
  }
  return edit;
}

module.exports = { CAPABILITIES, register, toDiagnostic };
