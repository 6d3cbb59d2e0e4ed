"""Packs the extension as a .vsix: a zip file with a manifest and a list of content types."""

import io
import json
import re
import sys
import zipfile
from importlib import metadata
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from movingcap.resources import data_folder

_MANIFEST = "extension.vsixmanifest"
_CONTENT_TYPES = {
    ".js": "application/javascript",
    ".json": "application/json",
    ".md": "text/markdown",
    ".vsixmanifest": "text/xml",
}
"""Files of other kinds, such as an editor's backups in a checkout, are left out."""
_ORDINARY_FILE = 0o100644 << 16


def pack() -> bytes:
    """The extension, with the SDK's version and the path of the Python that is running."""
    folder = data_folder("vscode")
    sources = {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.suffix in _CONTENT_TYPES
    }
    package = json.loads(sources["package.json"]) | {"version": _version()}
    sources["package.json"] = json.dumps(package, indent=2).encode()
    sources["packed-by.json"] = json.dumps({"python": sys.executable}).encode()
    files = {_MANIFEST: _manifest(package), "[Content_Types].xml": _content_types()}
    files.update((f"extension/{name}", data) for name, data in sources.items())

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = _ORDINARY_FILE
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _version() -> str:
    """VS Code takes three numbers, so `0.2rc1` becomes `0.2.0`."""
    release = re.split(r"[^\d.]", metadata.version("movingcap-sdk"))[0]
    numbers = [*release.strip(".").split("."), "0", "0"]
    return ".".join(numbers[:3])


def _manifest(package: dict[str, Any]) -> bytes:
    root = Element(
        "PackageManifest",
        Version="2.0.0",
        xmlns="http://schemas.microsoft.com/developer/vsx-schema/2011",
    )
    about = SubElement(root, "Metadata")
    SubElement(
        about,
        "Identity",
        Language="en-US",
        Id=package["name"],
        Version=package["version"],
        Publisher=package["publisher"],
    )
    SubElement(about, "DisplayName").text = package["displayName"]
    SubElement(about, "Description").text = package["description"]
    SubElement(
        SubElement(about, "Properties"),
        "Property",
        Id="Microsoft.VisualStudio.Code.Engine",
        Value=package["engines"]["vscode"],
    )
    installation = SubElement(root, "Installation")
    SubElement(installation, "InstallationTarget", Id="Microsoft.VisualStudio.Code")
    SubElement(root, "Dependencies")
    assets = SubElement(root, "Assets")
    for kind, name in (
        ("Microsoft.VisualStudio.Code.Manifest", "package.json"),
        ("Microsoft.VisualStudio.Services.Content.Details", "README.md"),
    ):
        SubElement(assets, "Asset", Type=kind, Path=f"extension/{name}", Addressable="true")
    return _document(root)


def _content_types() -> bytes:
    root = Element("Types", xmlns="http://schemas.openxmlformats.org/package/2006/content-types")
    for suffix, content_type in _CONTENT_TYPES.items():
        SubElement(root, "Default", Extension=suffix, ContentType=content_type)
    return _document(root)


def _document(root: Element) -> bytes:
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document
