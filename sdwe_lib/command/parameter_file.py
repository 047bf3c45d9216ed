"""Read a parameter file as text. Only its reader knows what each value should be."""

import json
import re
import reprlib
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from .. import checks

FORMAT_VERSION = 3
MAX_BYTES = 2**16

_SINCE_VERSION_2 = {
    "boundary",
    "clamped",
    "damping",
    "mesh",
    "noise_shift",
    "oversampling",
    "stiffness",
}
_MESHES_IN_SEVERAL_FILES = {".xdmf", ".xmf", ".node", ".ele"}
_COMMENT = re.compile(r"""^((?:"[^"]*"|'[^']*'|[^#]|(?<=\S)#)*).*""")

_WELL_FORMED = re.compile(r"""\s*(#.*)?|["']?\w+["']? *:( .*)?|[\s\-\]].*""")

Parameters = dict[str, Any]  # text, or lists of it


def read(path: Path) -> Parameters:
    """The file's `name: value` pairs, with the path of a mesh made absolute."""
    with opened(path, {}) as parameters:
        return parameters


@contextmanager
def opened(path: Path, overrides: Mapping[str, str]) -> Iterator[Parameters]:
    """As `read`, and a refusal within the block gets the line of the parameter that it is about.

    That is the first one named in its opening words, as in "step must divide final_time".
    """
    parameters, lines = _entries(path)
    try:
        version = parameters.pop("format_version", "1")
        if version not in [str(n + 1) for n in range(FORMAT_VERSION)]:
            raise ValueError(f"format_version {version}: this release reads 1 to {FORMAT_VERSION}")
        if mesh := _mesh(parameters):
            parameters["mesh"] = str(mesh := path.absolute().parent / mesh.expanduser())
            if not mesh.is_file():
                raise ValueError(f"there is no mesh file {str(mesh)!r}")
        yield parameters | dict(overrides)
    except ValueError as error:
        words = [word.strip("':;,") for word in str(error).split()[:6]]
        about = next((word for word in words if word in lines), None)
        if about is not None and about not in overrides:
            error.args = (f"{path}, line {lines[about]}: {error}",)
        raise


def write(path: Path, parameters: Parameters) -> None:
    """A file that repeats the run, in the lowest version that holds it.

    The mesh is copied beside it, so that the folder may move and the original may change.
    """
    content = {"format_version": _lowest_version(parameters), **parameters}
    if (mesh := _mesh(parameters)) and mesh.suffix.lower() not in _MESHES_IN_SEVERAL_FILES:
        content["mesh"] = shutil.copyfile(mesh, path.with_name(mesh.name)).name
    path.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True), encoding="utf-8")


def _lowest_version(parameters: Parameters) -> int:
    in_force = re.findall(r"\w+", str(parameters.get("f")))
    if {"g", "probes"} & parameters.keys() or "v" in in_force:
        return 3
    scheme, alpha = (str(parameters.get(name)).lower() for name in ("scheme", "alpha"))
    if (
        _SINCE_VERSION_2 & parameters.keys()
        or "t" in in_force
        or scheme == "aee2"
        or alpha == "auto"
    ):
        return 2
    return 1


def _entries(path: Path) -> tuple[Parameters, dict[str, int]]:
    """Each name's value and line.

    YAML's own typing is skipped: it takes 1e-3 for text, 010 for eight and `no` for False.
    """
    if not path.is_file():
        raise ValueError(f"there is no parameter file {str(path)!r}")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is larger than {MAX_BYTES} bytes, so it is no parameter file")
    text = _decoded(path)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise _malformed(path, text, error) from None
    if not isinstance(root, yaml.MappingNode):
        raise _malformed(path, text, None)

    parameters, lines = {}, {}
    for key, node in root.value:
        line = key.start_mark.line + 1
        try:
            name, value = _plain(key, 0), _plain(node, 2)
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
        if name in parameters:
            raise ValueError(f"{path}, line {line}: duplicate key, {name!r} is given twice")
        parameters[name], lines[name] = value, line
    return parameters, lines


def _plain(node: yaml.Node, depth: int) -> Any:
    """Text, or lists of it nested at most so deep."""
    if isinstance(node, yaml.SequenceNode) and depth:
        return [_plain(item, depth - 1) for item in node.value]
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError("expected a name, then a value, a list, or a list of places")
    return node.value


def _malformed(path: Path, text: str, error: Exception | None) -> ValueError:
    """YAML often notices a fault only on a later line, so we look for the first odd one."""
    lines = text.split("\n")
    form = "`name: value`, with a space after the colon"
    mark = getattr(error, "problem_mark", None)
    for number, line in enumerate(lines[: mark.line + 1 if mark else None], 1):
        if not _WELL_FORMED.fullmatch(line):
            return ValueError(f"{path}, line {number}: expected {form}; got {reprlib.repr(line)}")
    if error is None:
        return ValueError(f"{path} must hold lines of {form}")
    if not isinstance(error, yaml.MarkedYAMLError) or not mark:
        return ValueError(f"{path} is not valid YAML: {str(error).splitlines()[0]}")
    if error.context_mark and "block" not in str(error.context):  # where a bracket or quote opens
        mark = error.context_mark
    return ValueError(
        f"{path}, line {mark.line + 1}: this is not valid YAML ({error.problem}); check its "
        "indentation, brackets and quotes"
    )


def _decoded(path: Path) -> str:
    """UTF-8, -16 or -32, marked or not. Other bytes need no meaning as long as they are comment."""
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), errors="replace")
    text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"(?m)^```\w*", "", text)  # the fence of a block that was pasted from Markdown
    for number, line in enumerate(text.split("\n"), 1):
        if "\N{REPLACEMENT CHARACTER}" in (content := _COMMENT.sub(r"\1", line)):
            raise ValueError(
                f"{path}, line {number}: {content.strip()!r} holds a byte whose meaning depends "
                "on the code page; save the file as UTF-8"
            )
    return text


def _mesh(parameters: Parameters) -> Path | None:
    name = parameters.get("mesh", "")
    empty = not isinstance(name, str) or name.strip().lower() in ("", "none", "null", "~")
    return None if empty else Path(name.strip())


def refuse_unknown(names: Iterable[str], known: Collection[str], kind: str = "parameter") -> None:
    for name in names:
        if name not in known:
            raise checks.unknown(kind, name, sorted(known))
