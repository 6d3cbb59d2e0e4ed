"""The VS Code extension's Python side: packing and installing it, and serving it while it runs.

The extension itself is JavaScript, in the data folder `vscode`.
"""
