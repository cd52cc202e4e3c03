"""A scenario as plain data: its file, what it inherits, its overrides, and where each key came from."""

import os
import re
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.scenario import yaml
from cosim.scenario.context import KeyPath, dotted
from cosim.scenario.examples import find
from cosim.scenario.frames import plain
from cosim.scenario.limits import DEEPEST, check_scalar
from cosim.scenario.messages import unknown
from cosim.scenario.sources import SOURCES

DEEPEST_BASE = 20
PATH_KEYS = ("file", "folder")
CLASS_KEYS = ("type", "python")
WHOLE_KEYS = ("type", "distribution", *SOURCES)
"""A mapping with one of these replaces the old one whole."""


@dataclass(frozen=True)
class Origin:
    label: str
    """Such as `island.yaml:14` or `--set`."""
    folder: Path


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    origins: dict[KeyPath, Origin]
    warnings: tuple[str, ...] = ()

    def origin(self, key: KeyPath) -> Origin:
        """Where a key was given; for one that is missing, where the mapping around it was."""
        while key not in self.origins:
            key = key[:-1]
        return self.origins[key]

    def folder_of(self, key: KeyPath) -> Path:
        return self.origin(key).folder

    def overridden(self, overrides: Mapping[str, Any]) -> "Document":
        """A copy with values set at dotted keys, by the rules of `base`."""
        if not overrides:
            return self
        origin = Origin("--set", Path.cwd())
        data, origins, warnings = deepcopy(self.data), dict(self.origins), list(self.warnings)
        for key, value in plain(overrides, origin.label).items():
            if key == "base":
                raise InputError(f"{origin.label}: base cannot be overridden; name it in a scenario file")
            given = _given_parts(data, key)
            if value is None and len(given) <= key.count("."):
                warnings.append(f"{origin.label}: {key} is not given, so null removes nothing")
            path = set_key(data, key, _anchored(value, origin.folder, key.rpartition(".")[2]), origin.label)
            origins = {known: at for known, at in origins.items() if known[: len(path)] != path} | {path: origin}
            origins[path[: len(given) + 1]] = origin
        return Document(data, origins, tuple(warnings))


def read_file(path: Path, chain: tuple[Path, ...] = ()) -> Document:
    try:
        with path.open("rb") as file:
            text = yaml.decode(file.read(yaml.LARGEST_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    data, lines = yaml.parse(text, str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path}:1: expected a scenario, with the keys time and assets; `cosim init island` makes one")
    folder = path.absolute().parent
    origins = {key: Origin(f"{path}:{line}", folder) for key, line in lines.items()} | {(): Origin(str(path), folder)}
    return _inherit(Document(_anchored(data, folder), origins), path.parent, (*chain, path.resolve()))


def from_mapping(data: Mapping[str, Any]) -> Document:
    """A scenario built in Python. Paths are relative to the working folder."""
    origin = Origin("scenario", Path.cwd())
    return _inherit(Document(_anchored(plain(data, origin.label), origin.folder), {(): origin}), Path(), ())


def parse_override(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from a command line. The value is YAML."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'--set {text}: expected KEY=VALUE, such as assets.store.capacity="4 MWh"')
    if not value.strip():
        raise InputError(f"--set {text}: expected a value; null removes a key")
    return key.strip(), yaml.parse(value, f"--set {key}")[0]


def set_key(data: dict[str, Any], key: str, value: Any, label: str) -> KeyPath:
    """Merge a value in at a dotted key, in place. A number picks an item of a list."""
    node: Any = data
    path: KeyPath = ()
    parts = key.split(".")
    if len(parts) > DEEPEST:
        raise InputError(f"{label}: a key has at most {DEEPEST} parts")
    if value is None and len(parts) == 2 and parts[0] == "assets":
        _check_removal(parts[1], data, label)
    for depth, part in enumerate(parts, start=1):
        if isinstance(node, list) and not (re.fullmatch(r"\d{1,9}", part) and int(part) < len(node)):
            raise InputError(f"{label}: {dotted(path)} is a list; expected a position from 0 to {len(node) - 1}")
        if not isinstance(node, dict | list):
            raise InputError(f'{label}: {dotted(path)} is a single value, and has no key "{part}"')
        step: Any = int(part) if isinstance(node, list) else part
        path += (step,)
        old = node[step] if isinstance(node, list) else node.get(step)
        if old is None and value is None:
            break
        if depth < len(parts):
            node[step] = {} if old is None else old
            node = node[step]
        elif value is not None:
            node[step] = _merged(old, value)
        else:
            del node[step]
    return path


def _given_parts(node: Any, key: str) -> list[str]:
    """The parts of a dotted key, as far as they exist."""
    given = []
    for part in key.split("."):
        node = dict(zip(map(str, range(len(node))), node, strict=True)) if isinstance(node, list) else node
        if not isinstance(node, dict) or part not in node:
            break
        node = node[part]
        given.append(part)
    return given


def _inherit(document: Document, folder: Path, chain: tuple[Path, ...]) -> Document:
    own = {key: value for key, value in document.data.items() if key != "base"}
    if (name := document.data.get("base")) is None:
        return Document(_merged({}, own), document.origins)
    where = f"{document.origin(('base',)).label}: base"
    try:
        path = find(str(name).replace("\\", "/"), folder)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if path.resolve() in chain or len(chain) >= DEEPEST_BASE:
        raise InputError(f"{where}: {name} inherits from itself, or through more than {DEEPEST_BASE} files")
    base = read_file(path, chain)
    for asset, written in own["assets"].items() if isinstance(own.get("assets"), dict) else ():
        if written is None:
            _check_removal(asset, base.data, document.origin(("assets", asset)).label)
    return Document(_merged(base.data, own), base.origins | document.origins)


def _check_removal(name: str, data: dict[str, Any], label: str) -> None:
    """A misspelt name would leave the asset in, and the variant would pass for one without it."""
    if isinstance(assets := data.get("assets"), dict) and name not in assets:
        raise InputError(f"{label}: assets: nothing to remove: {unknown('asset', name, assets)}")


def _merged(old: Any, new: Any) -> Any:
    """Mappings merge key by key; a list, a series or a mapping that states its type replaces; null removes."""
    if not isinstance(new, dict):
        return new
    replaces = any(isinstance(new.get(key), str | list) for key in WHOLE_KEYS)
    merged = {} if replaces or not isinstance(old, dict) else dict(old)
    for key, value in new.items():
        # Slips such as `{initial_soc: 0,5}` and `{count:2}` make the empty keys "5" and "count:2", which must be seen.
        if value is None and (key in merged or re.fullmatch(r"[^\W\d][\w.-]*", key)):
            merged.pop(key, None)
        else:
            merged[key] = _merged(merged.get(key), value)
    return merged


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Make paths absolute, so that each stays relative to the file that gave it."""
    if isinstance(value, dict):
        value = {"folder": "."} | value if key == "start" and value.get("command") else value
        return {name: _anchored(each, folder, name.rpartition(".")[2]) for name, each in value.items()}
    if isinstance(value, list):
        return [_anchored(each, folder, key) for each in value]
    if key in CLASS_KEYS and isinstance(value, str) and ".py:" in value:
        path, _, name = value.rpartition(":")
        return f"{_anchored(path, folder, 'file')}:{name}"
    if key in PATH_KEYS and isinstance(value, str):
        try:
            return check_scalar(os.path.normpath(folder / os.path.expanduser(value.replace("\\", "/"))))
        except ValueError as error:
            raise InputError(f"a folder's name: {error}") from None
    return value
