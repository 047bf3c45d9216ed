"""Mesh files, through meshio: all their cells of the highest dimension, and their named parts."""

import io
import re
import shlex
import sys
from collections import defaultdict
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import skfem
from meshio.gmsh._gmsh41 import _read_entities
from skfem.io.meshio import INV_HEX_MAPPING

from ... import checks
from . import abaqus
from .cells import Cells, Index
from .cleaning import cleaned, from_blocks, marked_nodes, require_nodes

# meshio's names of cells: the mesh of their corners, and their element.
_ELEMENTS = {
    "line": (skfem.MeshLine1, skfem.ElementLineP1),
    "triangle": (skfem.MeshTri1, skfem.ElementTriP1),
    "triangle6": (skfem.MeshTri1, skfem.ElementTriP2),
    "quad": (skfem.MeshQuad1, skfem.ElementQuad1),
    "quad9": (skfem.MeshQuad1, skfem.ElementQuad2),
    "tetra": (skfem.MeshTet1, skfem.ElementTetP1),
    "tetra10": (skfem.MeshTet1, skfem.ElementTetP2),
    "hexahedron": (skfem.MeshHex1, skfem.ElementHex1),
    "hexahedron27": (skfem.MeshHex1, skfem.ElementHex2),
}
_CORNERS = {
    "line": 2,
    "triangle": 3,
    "quad": 4,
    "tetra": 4,
    "pyramid": 5,
    "wedge": 6,
    "hexahedron": 8,
}
# Where a format states its number of cells, once for each piece, and what to do if fewer arrive.
_ONE_GRID = (
    "Save one piece with cells of the usual types (in ParaView: Tetrahedralize, Clean to Grid)"
)
_DECLARED = {
    "vtu": (rb"<Piece\s[^>]*NumberOfCells\s*=\s*[\"']\s*(\d+)", _ONE_GRID),
    "vtk": (rb"\nCELL_TYPES +(\d+)", _ONE_GRID),
    "tecplot": (
        rb'(?im)^\s*ZONE\b(?:"[^"]*"|[^"])*?\bE(?:LEMENTS)? *= *(\d+)',
        "Save it as one zone",
    ),
}


def read(path: Path) -> Cells:
    """The file's mesh, cleaned."""
    content = path.read_bytes()
    name = _format(path, content[:1024].lstrip())
    file = _parsed(path, name, content)
    if name == "abaqus" and file.info["moved"]:
        checks.warn(
            f"mesh file {path} moves or turns its part, and sdwe keeps the part's own coordinates; "
            "put the part itself in its place, and delete the lines after *Instance or *System",
            checks.InputWarning,
        )
    d = max((block.dim for block in file.cells if len(block)), default=0)
    if not d:
        raise ValueError(f"mesh file {path} holds no cells; generate the mesh before saving it")
    blocks = [block for block in file.cells if block.dim == d and len(block)]
    nodes, groups = (
        np.asarray(file.points, float).T,
        _groups(file, d, *_tags(file, name, path, content)),
    )
    kinds = {block.type for block in blocks}
    families = [_family(block.type, path) for block in blocks]
    tables = [np.asarray(block.data, int).T for block in blocks]
    for i, family in enumerate(families):
        require_nodes(nodes, tables[i])
        if len(kinds) > 1 or not kinds <= _ELEMENTS.keys():
            tables[i] = tables[i][: _CORNERS[family]]
        if family == "hexahedron":
            tables[i] = tables[i][INV_HEX_MAPPING[: len(tables[i])]]
    if any(len(table) < block.data.shape[1] for table, block in zip(tables, blocks, strict=True)):
        checks.warn(
            f"mesh file {path} has cells of type {', '.join(sorted(kinds))}, which become linear "
            "ones with straight sides; for quadratic elements, use just one of triangle6, quad9, "
            "tetra10 and hexahedron27",
            checks.AccuracyWarning,
        )
        kinds = set(families)
    if len(kinds) > 1 or not kinds <= _ELEMENTS.keys():
        return cleaned(from_blocks(nodes, tables, d, groups))

    linear, element = _ELEMENTS[kinds.pop()]
    cells = Cells(linear, element(), nodes, np.hstack(tables), np.arange(nodes.shape[1]), groups)
    for key, data in file.cell_data.items():
        if key.startswith("skfem:b:"):  # a bit for each facet of a cell
            bits = data[0].astype(int) >> np.arange(element.refdom.nfacets)[:, None]
            groups[key.removeprefix("skfem:b:")] = marked_nodes(cells, bits % 2 == 1)
    return cleaned(cells)


def _format(path: Path, start: bytes) -> str:
    known = meshio.extension_to_filetypes
    formats = [name for end in known if path.name.lower().endswith(end) for name in known[end]]
    if not formats:
        raise ValueError(f"mesh file {path} must end in one of {', '.join(sorted(known))}")
    if not start:
        raise ValueError(f"mesh file {path} is empty")
    return "ansys" if "ansys" in formats and start.startswith(b"(") else formats[-1]


def _parsed(path: Path, name: str, content: bytes) -> Any:
    """Call the format's own reader, since `meshio.read` prints its errors and exits."""
    with ExitStack() as quiet:
        quiet.enter_context(redirect_stdout(io.StringIO()))
        quiet.enter_context(redirect_stderr(io.StringIO()))
        quiet.enter_context(checks.withheld())
        if capture := sys.modules.get("IPython.utils.capture"):  # where meshio displays its notes
            quiet.enter_context(capture.capture_output())
        source: Any = str(path)
        if name in ("ansys", "mdpa", "off", "tecplot"):
            source = quiet.enter_context(io.BufferedReader(_FileThatEnds(path)))
            source = io.TextIOWrapper(source, "latin-1") if name in ("off", "tecplot") else source
        try:
            reader = getattr(meshio, name.removesuffix("-xml"))
            file = abaqus.read(path) if name == "abaqus" else reader.read(source)
            _require_whole(file, name, content)
            return file
        except NotImplementedError as error:
            raise ValueError(f"mesh file {path} cannot be read whole: {error}") from None
        except (Exception, SystemExit) as error:  # a damaged file surfaces as many kinds of error
            raise ValueError(
                f"mesh file {path} cannot be read as {name} ({type(error).__name__}: {error}); "
                "save it again as MSH 2.2, or as MSH 4.1 without partitions and Mesh.SaveAll"
            ) from None


def _require_whole(file: Any, name: str, content: bytes) -> None:
    """Compare what the file declares with what has arrived."""
    if name in _DECLARED:
        pattern, remedy = _DECLARED[name]
        counts, arrived = list(map(int, re.findall(pattern, content))), sum(map(len, file.cells))
        if sum(counts) > arrived:
            cause = (
                f"it is in {len(counts)} pieces" if counts[1:] else "the others' type is unknown"
            )
            raise NotImplementedError(
                f"meshio reads {arrived} of its {sum(counts)} cells, since {cause}. {remedy}"
            )
    marks = rb"\$((?:End)?(?:Nodes|Elements))\b"
    if name == "gmsh" and len(re.findall(marks, content)) != 4:
        raise NotImplementedError(
            "it is cut short, or has several sections of nodes or cells. Save it again from Gmsh"
        )


class _FileThatEnds(io.FileIO):
    """A file for the readers that would wait for ever at the end of one that is cut short."""

    empty_reads = 0

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self.empty_reads += not count
        if self.empty_reads > 100:
            raise EOFError("the file ends too early")
        return count


def _family(kind: str, path: Path) -> str:
    for family in _CORNERS:
        if family in kind.lower():
            return family
    allowed = ", ".join(_CORNERS)
    raise ValueError(f"mesh file {path} has cells of type {kind}; mesh it with any of {allowed}")


def _tags(file: Any, name: str, path: Path, content: bytes) -> tuple[list[Any], dict[Any, str]]:
    """The tags of each block, in rows with a column for each cell, and the tags' names.

    In Gmsh's files meshio keeps one tag to a cell, and one group to a name, so those are read anew.
    The sign of a tag there only tells the direction.
    """
    keys = [key for key in file.cell_data if key.endswith((":physical", ":ref", ":tag", ":index"))]
    keys += [key for key in file.cell_data if key == "CellEntityIds"]
    tags = [np.reshape(row, (1, -1)).astype(int) for row in file.cell_data[keys[0]]] if keys else []
    if name != "gmsh":
        return tags, {tuple(np.ravel(value)[:2]): key for key, value in file.field_data.items()}

    header = re.search(rb"\$MeshFormat\s+4(?:\.1)? +([01]) +(\d+)", content)
    if header and (entities := re.search(rb"\$Entities *\r?\n", content)):
        with path.open("rb") as stream:
            stream.seek(entities.end())
            physical = _read_entities(stream, header[1] == b"0", int(header[2]))[0]
        tags = [
            np.outer(physical[block.dim][entity[0]] if len(block) else [], np.ones(len(block), int))
            for block, entity in zip(file.cells, file.cell_data["gmsh:geometrical"], strict=True)
        ]
    section = content.partition(b"$PhysicalNames")[2].partition(b"$End")[0].decode()
    rows = filter(None, (shlex.split(line) for line in section.strip().splitlines()[1:]))
    return list(map(abs, tags)), {(abs(int(row[1])), int(row[0])): row[2] for row in rows}


def _groups(file: Any, d: int, tags: list[Any], names: dict[Any, str]) -> dict[str, Index]:
    """The nodes of each named set of nodes or lower cells. A tag with no name is its number."""
    found = defaultdict(list, {name: [nodes] for name, nodes in file.point_sets.items()})
    for i, block in enumerate(file.cells):
        if block.dim == d:
            continue
        for name, members in file.cell_sets.items():
            if not name.startswith("gmsh:") and i < len(members) and members[i] is not None:
                found[name].append(block.data[np.asarray(members[i], int)])
        for tag in np.unique(tags[i][tags[i] > 0]).astype(int) if tags else ():
            if (tag, block.dim) in names or block.dim == d - 1:
                members = block.data[(tags[i] == tag).any(axis=0)]
                found[names.get((tag, block.dim), str(tag))].append(members)
    groups = {name: np.concatenate(parts, axis=None).astype(int) for name, parts in found.items()}
    return {name: nodes for name, nodes in groups.items() if nodes.size}
