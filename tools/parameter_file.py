"""Read a parameter file as text. Only the notebook knows what each value should be."""

import difflib
import json
import re
from collections.abc import Collection, Iterable
from pathlib import Path

import yaml

FORMAT_VERSION = 1
MAX_BYTES = 2**16

Parameters = dict[str, str | list[str]]


def read(path: Path) -> Parameters:
    """The file's `name: value` pairs.

    YAML's own typing is skipped: it takes 1e-3 for text, 010 for eight and `no` for False.
    """
    if not path.is_file():
        raise ValueError(f"there is no parameter file {str(path)!r}")
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is larger than {MAX_BYTES} bytes, so it is no parameter file")
    data = path.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8, -16 or -32, marked or not
        text = text.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
        root = yaml.compose(text, yaml.BaseLoader)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}: unknown encoding; save it as UTF-8") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path} is not valid YAML (try quoting the value): {error}") from None
    if not isinstance(root, yaml.MappingNode):
        raise ValueError(f"{path} must hold lines of `name: value`, with a space after the colon")

    parameters: Parameters = {}
    for key, node in root.value:
        where = f"{path}, line {key.start_mark.line + 1}"
        items = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if not all(isinstance(item, yaml.ScalarNode) for item in (key, *items)):
            raise ValueError(f"{where}: expected a name, then a value or a flat list")
        if key.value in parameters:
            raise ValueError(f"{where}: duplicate key, {key.value!r} is given twice")
        parameters[key.value] = [i.value for i in items] if items is node.value else node.value
    if (version := parameters.pop("format_version", "1")) != str(FORMAT_VERSION):
        raise ValueError(
            f"{path} has format_version {version}; this release reads {FORMAT_VERSION}"
        )
    return parameters


def write(path: Path, parameters: Parameters) -> None:
    content = {"format_version": FORMAT_VERSION, **parameters}
    path.write_text(yaml.safe_dump(content, sort_keys=False, allow_unicode=True), encoding="utf-8")


def declared(source: Path) -> list[str]:
    """The names that the parameters cell of a notebook's .py side assigns."""
    cells = re.split(r"^# %%", source.read_text(encoding="utf-8"), flags=re.MULTILINE)
    tagged = [cell for cell in cells if '"parameters"' in cell.partition("\n")[0]]
    return re.findall(r"^(\w+) = ", "".join(tagged), flags=re.MULTILINE)


def refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(sorted(known))}"
            raise ValueError(f"unknown parameter {name!r}; {hint}")
