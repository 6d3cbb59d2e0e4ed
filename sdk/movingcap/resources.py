"""Finds the folders that sit at the top of a checkout and inside the package in a wheel."""

from pathlib import Path
from typing import Literal


def data_folder(name: Literal["library", "stubs", "templates", "vscode"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parents[1] / name
