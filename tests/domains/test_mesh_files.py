import sys

import meshio
import numpy as np
import pytest
import skfem

import sdwe_lib as sdwe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SQUARE = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 5)] * 2).with_defaults()
POINTS = np.c_[SQUARE.p.T, np.zeros(25)]
LEFT, TOP = (SQUARE.facets[:, SQUARE.boundaries[name]].T for name in ("left", "top"))
NAMES = '$PhysicalNames\n4\n1 1 "left"\n1 2 "corner"\n2 1 "skin"\n2 2 "drum"\n$EndPhysicalNames\n'


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def msh22(names=NAMES):
    """A cell is listed once for each of its groups, and each dimension has its own tags."""
    listed = [(1, 1, LEFT), (1, 2, LEFT), (1, 2, TOP), (2, 1, SQUARE.t.T), (2, 2, SQUARE.t.T)]
    rows = [[kind, 4, tag, 1, 1, 1, *cell + 1] for kind, tag, cells in listed for cell in cells]
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}$Nodes\n25\n"
        + lines([i + 1, *x] for i, x in enumerate(POINTS))
        + f"$EndNodes\n$Elements\n{len(rows)}\n"
        + lines([i + 1, *row] for i, row in enumerate(rows))
        + "$EndElements\n"
    )


def msh41():
    """A cell is listed once, under an entity that has the groups."""
    text = f"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n{NAMES}$Entities\n0 2 1 0\n"
    text += "1 0 0 0 0 1 0 2 1 2 0\n2 0 1 0 1 1 0 1 2 0\n1 0 0 0 1 1 0 2 1 2 0\n$EndEntities\n"
    text += "$Nodes\n1 25 1 25\n2 1 0 25\n" + lines(np.arange(1, 26)[:, None]) + lines(POINTS)
    text += "$EndNodes\n$Elements\n3 40 1 40\n"
    for d, entity, first, cells in [(1, 1, 1, LEFT), (1, 2, 5, TOP), (2, 1, 9, SQUARE.t.T)]:
        text += f"{d} {entity} {d} {len(cells)}\n"
        text += lines([first + i, *cell + 1] for i, cell in enumerate(cells))
    return text + "$EndElements\n"


def assert_same(loaded, mesh, clamped=True):
    expected = sdwe.Mesh(mesh, loaded.coefficient, clamped=clamped).basis(3).eigenvalues
    np.testing.assert_allclose(loaded.basis(3).eigenvalues, expected, rtol=1e-9)


@pytest.mark.parametrize("text", [msh22(), msh41()], ids=["2.2", "4.1"])
def test_gmsh_files_with_groups_that_overlap(text, tmp_path, capfd):
    path = tmp_path / "drum.v2.MSH"
    path.write_text(text)
    assert_same(sdwe.Mesh.load(path), SQUARE)
    assert_same(sdwe.Mesh.load(str(path), 2.0, clamped="left"), SQUARE, "left")
    assert_same(sdwe.Mesh.load(path, clamped="corner"), SQUARE, ["left", "top"])
    with pytest.raises(ValueError, match=r"its names are 'corner', 'left'$"):
        sdwe.Mesh.load(path, clamped="skin")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("names", [NAMES, ""], ids=["named", "numbered"])
@pytest.mark.parametrize("tags", ["2 1 2", "2 -1 -2", "2 2 -1"])
def test_gmsh_groups_keep_reversed_curves_and_second_tags(names, tags, tmp_path):
    text = msh41().replace(NAMES, names).replace("0 1 0 2 1 2 0\n2", f"0 1 0 {tags} 0\n2")
    assert f"0 1 0 {tags} 0\n2" in text
    (path := tmp_path / "a.msh").write_text(text)
    assert_same(sdwe.Mesh.load(path, clamped="left" if names else 1), SQUARE, "left")
    assert_same(sdwe.Mesh.load(path, clamped="corner" if names else 2), SQUARE, ["left", "top"])


@pytest.mark.parametrize("text", [msh22(), msh41()], ids=["2.2", "4.1"])
def test_gmsh_groups_may_share_a_name(text, tmp_path):
    (tmp_path / "a.msh").write_text(text.replace("skin", "corner").replace("left", "corner"))
    assert_same(sdwe.Mesh.load(tmp_path / "a.msh", clamped="corner"), SQUARE, ["left", "top"])


def listing(rows, first=1):
    return "".join(", ".join(map(str, [i, *row])) + "\n" for i, row in enumerate(rows, first))


def numbers(facets):
    return ", ".join(map(str, np.unique(facets) + 1)) + "\n"


NODES = "*Node\n" + listing(POINTS)
CELLS = "*Element, type=CPS3\n" + listing(SQUARE.t.T + 1)
EDGES = [listing(LEFT + 1, 101), listing(TOP + 1, 201)]
BODY = NODES + CELLS
PART = f"*Part, name=A\n{BODY}*End Part\n"
INSTANCE = "*Instance, name=A-1, part=A\n*End Instance\n"
BOTH = f"*Nset, nset=held\n{numbers([LEFT, TOP])}"
ABAQUS = {  # each names the left side and the top "held"
    "comments": (BODY + BOTH).replace("\n9,", "\n** a note\n9,"),
    "node sections": BODY.replace("\n9,", "\n*Node\n9,", 1) + BOTH,
    "a set in two": f"{BODY}*Nset, nset=held\n{numbers(LEFT)}*NSET, NSET=HELD\n{numbers(TOP)}",
    "sets of sets": f"{BODY}*Nset, nset=a\n{numbers(LEFT)}*Nset, nset=held\nA, {numbers(TOP)}",
    "ranges": f"{BODY}*Nset, nset=held,\n generate\n1, 5\n5, 25, 5\n",
    "a set on *Node": f"*Node, nset=held\n{listing(POINTS[:5])}*Node\n{listing(POINTS[5:], 6)}"
    + f"{CELLS}*Nset, nset=held\n{numbers(TOP)}",
    "a set on *Element": BODY + "".join(f"*Element, type=T2D2, elset=held\n{e}" for e in EDGES),
    "sets of cells": f"{BODY}*Element, type=T2D2, elset=a\n{EDGES[0]}*Element, type=t2d2\n"
    + f"{EDGES[1]}*Elset, elset=b, generate\n201, 204, 1\n*Elset, elset=held\na, b\n",
    "nodes of cells": f"{BODY}*Element, type=T2D2, elset=a\n{''.join(EDGES)}"
    + "*Nset, nset=held, elset=a",
    "other files": "*Node, input=nodes.txt\n*Include, input=rest.inp\n",
    "an assembly's set hides a part's": PART.replace("*Node", "*Node, nset=held")
    + f"*Assembly\n{INSTANCE}{BOTH}*End Assembly\n*Node Output, nset=held\nU\n",
}


@pytest.mark.parametrize("text", ABAQUS.values(), ids=ABAQUS)
def test_abaqus_files_arrive_whole(text, tmp_path):
    (tmp_path / "nodes.txt").write_text(listing(POINTS))
    (tmp_path / "rest.inp").write_text(CELLS + BOTH)
    (tmp_path / "a.inp").write_text("*Heading\nA square,\n" + text)
    assert_same(sdwe.Mesh.load(tmp_path / "a.inp", clamped="held"), SQUARE, ["left", "top"])


def test_a_part_that_its_instance_moves_gets_a_warning(tmp_path):
    (tmp_path / "a.inp").write_text(PART + INSTANCE.replace("\n", "\n5., 0., 0.\n", 1))
    with pytest.warns(sdwe.checks.InputWarning, match="keeps the part's own coordinates"):
        assert_same(sdwe.Mesh.load(tmp_path / "a.inp"), SQUARE)


def vtu(*pieces):
    """Each piece is a list of cells, and a cell is its type and its nodes."""
    array = '<DataArray type="{}" Name="{}" NumberOfComponents="{}">{}</DataArray>'.format
    text = '<VTKFile type="UnstructuredGrid"><UnstructuredGrid>'
    for cells in pieces:
        types, nodes = zip(*cells, strict=True)
        parts = {
            "connectivity": nodes,
            "offsets": [np.cumsum([*map(len, nodes)])],
            "types": [types],
        }
        text += f'<Piece NumberOfPoints="25" NumberOfCells="{len(cells)}"><Points>'
        text += array("Float64", "x", 3, lines(POINTS)) + "</Points><Cells>"
        text += "".join(array("Int64", name, 1, lines(rows)) for name, rows in parts.items())
        text += "</Cells></Piece>"
    return text + "</UnstructuredGrid></VTKFile>"


TRIANGLES = [(5, cell) for cell in SQUARE.t.T]
ZONE = 'ZONE T="E=99", N=25, E=16, F=FEPOINT, ET=TRIANGLE\n' + lines(POINTS)
ZONES = [ZONE + lines(half + 1) for half in np.split(SQUARE.t.T, 2)]
LOSSES = [
    ("a.inp", PART + PART.replace("=A", "=B"), "several parts"),
    ("a.inp", PART + INSTANCE + INSTANCE, "several parts or instances"),
    ("a.inp", BODY + "*Node\n1, 5, 5, 0\n", "reference points"),
    ("a.inp", BODY + "*System\n2, 0, 0\n*Node\n26, 0, 0, 0\n", "own numbers or place"),
    ("a.inp", BODY + "*Elgen\n1, 4\n", "ELGEN computes"),
    ("a.inp", BODY.replace("*Node", "*Node, system=C"), "Cartesian"),
    ("a.vtu", vtu(TRIANGLES[:20], TRIANGLES[20:]), "12 of its 32 cells, since it is in 2 pieces"),
    ("a.vtu", vtu([*TRIANGLES[1:], (6, SQUARE.t[:, 0])]), "31 of its 32 cells.*type is unknown"),
    ("a.dat", 'VARIABLES = "X", "Y", "Z"\n' + "".join(ZONES), "16 of its 32 cells.*one zone"),
    ("a.msh", msh41() + msh41()[msh41().index("$Elements") :], "several sections"),
    ("a.msh", msh22().removesuffix("5\n$EndElements\n"), "cut short"),
]


@pytest.mark.parametrize(("name", "text", "cause"), LOSSES, ids=[case[2] for case in LOSSES])
def test_a_file_that_would_lose_a_part_is_refused(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"cannot be read whole: .*{cause}"):
        sdwe.Mesh.load(tmp_path / name)


def test_one_piece_is_read(tmp_path):
    (tmp_path / "a.vtu").write_text(vtu(TRIANGLES))
    assert_same(sdwe.Mesh.load(tmp_path / "a.vtu"), SQUARE)
    (tmp_path / "a.dat").write_text('VARIABLES = "X", "Y", "Z"\n' + ZONES[0])
    assert "16 cells" in str(sdwe.Mesh.load(tmp_path / "a.dat"))


def test_a_group_without_a_name_goes_by_its_number(tmp_path):
    (tmp_path / "a.msh").write_text(msh22(names=""))
    for tag in (1, "1"):
        assert_same(sdwe.Mesh.load(tmp_path / "a.msh", clamped=tag), SQUARE, "left")


@pytest.mark.parametrize(
    ("suffix", "extras", "name"),
    [
        ("inp", {"point_sets": {"edge": np.unique(LEFT)}}, "edge"),
        ("inp", {"cell_sets": {"edge": [np.arange(0), np.arange(4)]}}, "edge"),
        ("mesh", {"cell_data": {"medit:ref": [[1] * 32, [7] * 4]}}, 7),
        ("vtu", {"cell_data": {"CellEntityIds": [[1] * 32, [7] * 4]}}, 7),
        ("stl", {}, True),
        ("off", {}, True),
        ("vtk", {}, True),
        ("xdmf", {}, True),
    ],
)
def test_other_formats(suffix, extras, name, tmp_path):
    path = tmp_path / f"a.{suffix}"
    meshio.write(path, meshio.Mesh(POINTS, [("triangle", SQUARE.t.T), ("line", LEFT)], **extras))
    assert_same(sdwe.Mesh.load(path, clamped=name), SQUARE, name is True or "left")


@pytest.mark.parametrize(
    "mesh",
    [SQUARE, skfem.MeshTri2.init_circle(1), skfem.MeshQuad2(), skfem.MeshTet2(), skfem.MeshHex2()],
    ids=lambda mesh: type(mesh).__name__,
)
def test_what_scikit_fem_saves(mesh, tmp_path):
    mesh = mesh.with_boundaries({"end": lambda x: x[0] < 0.01})
    mesh.save(tmp_path / "a.vtu")
    assert_same(sdwe.Mesh.load(tmp_path / "a.vtu", clamped="end"), mesh, "end")


def load(tmp_path, points, cells, **options):
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(points, cells))
    return sdwe.Mesh.load(tmp_path / "a.vtu", **options)


def test_triangles_and_quadrilaterals_make_the_whole_square(tmp_path):
    mesh = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, 17)] * 2)
    points = np.c_[mesh.p.T, np.zeros(289)]
    points[12 * 17 + 8, :2] += [0.04, -0.04]  # which dents a quadrilateral
    left = mesh.p[0, mesh.t].mean(axis=0) < 0.5
    triangles = np.c_[mesh.t[:3, left], mesh.t[[0, 2, 3]][:, left]]
    basis = load(tmp_path, points, [("triangle", triangles.T), ("quad", mesh.t.T[~left])]).basis(1)
    assert basis.weights.sum() == pytest.approx(1)
    assert basis.eigenvalues[0] == pytest.approx(2 * np.pi**2, rel=0.012)


def test_hexahedra_wedges_and_pyramids_make_the_whole_cube(tmp_path):
    mesh = skfem.MeshHex.init_tensor(*[np.linspace(0, 1, 5)] * 3)
    cubes = skfem.io.meshio.to_meshio(mesh).cells[0].data
    centres = mesh.p.T[cubes].mean(axis=1)
    split = centres[:, 0] < 0.25  # into two wedges along the edge from corner 0 to corner 4
    starred = centres[:, 0] > 0.75
    faces = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
    apex = 125 + np.flatnonzero(starred).repeat(6)
    cells = [
        ("hexahedron", cubes[~split & ~starred]),
        ("wedge", cubes[split][:, [0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7]].reshape(-1, 6)),
        ("pyramid", np.c_[cubes[starred][:, faces].reshape(-1, 4), apex]),
    ]
    domain = load(tmp_path, np.r_[mesh.p.T, centres], cells)
    assert split.sum() == 16 and domain.max_modes == 27 + 16
    assert domain.basis(1).weights.sum() == pytest.approx(1)


def test_cells_without_an_element_become_linear_with_a_warning(tmp_path):
    mesh = skfem.MeshQuad2().refined(2)
    cells = [("quad8", mesh.dofs.element_dofs[:8].T)]
    with pytest.warns(sdwe.checks.AccuracyWarning, match="quad8, which become linear"):
        assert_same(load(tmp_path, mesh.p.T, cells), skfem.MeshQuad().refined(2))


def test_a_file_with_only_the_boundary_says_what_is_missing(tmp_path):
    with pytest.raises(ValueError, match=r"a curve in 2D.*physical group"):
        load(tmp_path, POINTS, [("line", np.r_[LEFT, TOP])])
    with pytest.raises(ValueError, match="holds no cells"):
        load(tmp_path, POINTS, [("vertex", [[0]])])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "Point(1) = {0, 0, 0};", "cannot be read as gmsh"),
        ("a.msh", msh22()[:700], "cannot be read as gmsh"),
        ("a.msh", msh41()[:700], "cannot be read as gmsh"),
        ("a.vtu", "<html>", "cannot be read as vtu"),
        ("a.off", "OFF\n", "cannot be read as off.*ends too early"),
        ("a.off", "\n", "is empty"),
        ("a.geo", "Point(1) = {0, 0, 0};", r"must end in one of .*\.msh"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_refused_without_printing_or_exiting(name, text, message, tmp_path, capfd):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"mesh file .*{name} {message}"):
        sdwe.Mesh.load(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="absent"):
        sdwe.Mesh.load(tmp_path / "absent.msh")
    with pytest.raises(ValueError, match=r"Mesh\.load"):
        sdwe.Mesh("drum.msh")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ImportError, match="pip install meshio"):
        sdwe.Mesh.load("drum.msh")
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(ImportError, match="pip install scikit-fem meshio"):
        sdwe.Mesh.load("drum.msh")
