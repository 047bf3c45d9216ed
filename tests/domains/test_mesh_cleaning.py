"""Meshes as generators write them: the right eigenvalues, or a word on what is wrong."""

from dataclasses import replace

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from scipy.special import jn_zeros

import sdwe_lib as sdwe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def grid(kind=skfem.MeshTri, cells=4, d=2, low=0):
    return kind.init_tensor(*[np.linspace(low, 1, cells + 1)] * d)


def eigenvalues(mesh, modes=3, **options):
    return sdwe.Mesh(mesh, **options).basis(modes).eigenvalues


def side_by_side(first, second):
    """Two meshes in one, with no node in common."""
    return type(first)(np.c_[first.p, second.p], np.c_[first.t, second.t + first.p.shape[1]])


def slit(mesh, start=0):
    """Cut along y = 0 from x = start, by giving the cells below nodes of their own."""
    (on,) = np.nonzero((mesh.p[1] == 0) & (mesh.p[0] > start))
    copy = np.arange(mesh.p.shape[1])
    copy[on] = len(copy) + np.arange(len(on))
    below = mesh.p[1, mesh.t].mean(axis=0) < 0
    return type(mesh)(np.c_[mesh.p, mesh.p[:, on]], np.where(below, copy[mesh.t], mesh.t))


def polar(closed):
    """A disc of quadrilaterals, whose innermost have two corners at the centre."""
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 13), np.arange(33.0))
    radius, turn = mesh.p
    nodes = radius * [np.cos(turn * np.pi / 16), np.sin(turn * np.pi / 16)]
    number = np.arange(len(turn))
    number[turn == 32] = number[turn == (0 if closed else 32)]
    return skfem.MeshQuad(nodes, number[mesh.t])


# Each mesh, and another order of a cell's nodes that turns it inside out.
LISTINGS = [
    (grid(skfem.MeshLine, 7, 1), [1, 0]),
    (skfem.MeshTri.init_lshaped().refined(2), [1, 0, 2]),
    (grid(skfem.MeshQuad), [3, 2, 1, 0]),
    (grid(skfem.MeshTet, 3, 3), [0, 2, 1, 3]),
    (grid(skfem.MeshHex, 3, 3), [0, 2, 1, 3, 4, 6, 5, 7]),
    (grid(cells=3) * grid(skfem.MeshLine, 3, 1), [1, 0, 2, 4, 3, 5]),
    (skfem.MeshTri2.init_circle(1), [1, 0, 2, 3, 5, 4]),
]


@settings(max_examples=50)
@given(
    st.sampled_from(LISTINGS),
    st.sets(st.sampled_from(["soup", "repeats", "unused", "flat", "z"])),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_a_mesh_listed_differently_has_the_same_eigenvalues(listing, changes, clamped, seed):
    (mesh, mirror), rng = listing, np.random.default_rng(seed)
    nodes, table = mesh.p, mesh.dofs.element_dofs
    count = table.shape[1]
    if "soup" in changes:
        nodes, table = nodes[:, table.ravel()], np.arange(table.size).reshape(table.shape)
    else:
        if "repeats" in changes:
            table = np.c_[table, table[:, rng.integers(count, size=count)]]
        if "flat" in changes and len(table) == len(nodes) + 1:
            table = np.c_[table, table[[0, *range(len(nodes))], :3]]
    if "unused" in changes:
        nodes = np.c_[nodes, nodes[:, :5], np.full(len(nodes), 9)]
    if "z" in changes and len(nodes) < 3:
        nodes = np.r_[nodes, np.full_like(nodes[:1], 0.7)]
    table = np.where(rng.random(table.shape[1]) < 0.5, table, table[mirror])
    order = rng.permutation(nodes.shape[1])
    listed = type(mesh)(nodes[:, order], order.argsort()[rng.permutation(table, axis=1)])
    ours, plain = (eigenvalues(m, clamped=clamped) for m in (listed, mesh))
    np.testing.assert_allclose(ours, plain, rtol=1e-9)


def test_unused_nodes_keep_their_numbers_and_stay_out_of_the_grid_and_the_kernel():
    mesh = grid().translated([1, 1])
    spare = skfem.MeshTri(np.c_[[9, 9], mesh.p], mesh.t + 1)
    noise = sdwe.KernelNoise(lambda x, y: 1 / (x[0] * y[0]))
    run = sdwe.solve(sdwe.Problem(sdwe.Mesh(spare), noise=noise), 2, 1)
    np.testing.assert_array_equal(run.cell_nodes, spare.t)
    np.testing.assert_array_equal(sdwe.to_grid(run, 3).x, [1, 1.5, 2])


def test_a_crack_is_kept_in_silence():
    # The slit square keeps the eigenfunction sin(πx/2 + π/2) sin(πy), and gains a lower one.
    for kind in (skfem.MeshTri, skfem.MeshQuad):
        lowest, odd = eigenvalues(slit(grid(kind, 16, low=-1)), 2) / np.pi**2
        assert 0.8 < lowest < 0.95 and odd == pytest.approx(1.25, rel=0.03)
    unmatched = slit(grid(cells=8, low=-1))
    unmatched = unmatched.refined(unmatched.elements_satisfying(lambda x: x[1] > 0))
    assert 0.8 < eigenvalues(unmatched)[0] / np.pi**2 < 1
    for kind in (skfem.MeshTet, skfem.MeshHex):
        assert sdwe.Mesh(slit(grid(kind, 4, 3, low=-1))).max_modes == 27 - 6


def test_collapsed_cells_leave_no_pin_at_the_centre():
    run = sdwe.solve(sdwe.Problem(sdwe.Mesh(polar(closed=True)), u0=[1]), 1, 1, times=[0])
    assert run.eigenvalue.item() == pytest.approx(jn_zeros(0, 1)[0] ** 2, rel=0.02)  # 32 sides
    assert abs(sdwe.to_grid(run, x=0, y=0).u.item()) == pytest.approx(
        abs(run.eigenfunction.values).max()
    )
    assert eigenvalues(polar(closed=False))[0] == pytest.approx(np.pi**2, rel=0.04)  # a slit


def test_wedges_have_the_right_volume_and_eigenvalue():
    def wedges(cells):
        return grid(cells=cells) * grid(skfem.MeshLine, cells, 1)

    assert sdwe.Mesh(wedges(3)).basis(1).weights.sum() == pytest.approx(1)
    coarse, fine = (eigenvalues(wedges(n), 1)[0] for n in (4, 8))
    assert (4 * fine - coarse) / 3 == pytest.approx(3 * np.pi**2, rel=0.01)


@pytest.mark.parametrize("clamped", [True, lambda x: x[0] == 0])
def test_a_steeply_graded_mesh_loses_neither_cells_nor_digits(clamped):
    mesh = skfem.MeshLine(np.r_[0, np.logspace(-14, -2, 25), np.linspace(0.02, 1, 99)])
    exact = (np.pi * (np.arange(1, 4) - 0.5 * callable(clamped))) ** 2
    np.testing.assert_allclose(eigenvalues(mesh, clamped=clamped), exact, rtol=1e-3)


@pytest.mark.parametrize(
    "mesh",
    [
        grid().scaled(1e-9),
        grid().translated([5e5, 4e6]),
        grid().scaled([1, 1e-7]),
        grid(cells=8).remove_elements(np.array([27, 91])),
        side_by_side(grid(), grid().translated([1.01, 0])),
        skfem.MeshTet2.init_ball(1),
        skfem.MeshQuad(),
    ],
)
def test_sound_meshes_pass_whole_and_in_silence(mesh):
    interior = skfem.Basis(mesh, mesh.elem())
    assert sdwe.Mesh(mesh).max_modes == interior.N - len(interior.get_dofs().flatten())


def moved(mesh, node, position):
    nodes = mesh.p.copy()
    nodes[:, node] = position
    return replace(mesh, doflocs=nodes)


def with_hanging_nodes():
    right = skfem.MeshQuad.init_tensor(np.linspace(1, 2, 5), np.linspace(0, 1, 9))
    return grid(skfem.MeshQuad) + right


LATTICE = grid(skfem.MeshHex, 3, 3).p
SQUARE, QUADS = grid(), grid(skfem.MeshQuad)
REFUSED = {
    "a surface in 3D": skfem.MeshTri(np.r_[SQUARE.p, SQUARE.p[:1] ** 2], SQUARE.t),
    "a curve in 2D": skfem.MeshLine(np.array([[0, 1, 2], [0, 1, 0]])),
    "flat cells between others": skfem.MeshTet(LATTICE, Delaunay(LATTICE.T).simplices.T),
    "only flat cells": SQUARE.scaled([1, 0]),
    "hanging nodes": with_hanging_nodes(),
    "overlap.*inside out": moved(SQUARE, 12, [0.9, 0.6]),
    "overlap.*extra cells": skfem.MeshTri(SQUARE.p, np.c_[SQUARE.t, [6, 7, 17]]),
    "cells that overlap": skfem.MeshLine(np.array([0, 0.6, 0.3, 1])),
    "cross themselves": skfem.MeshQuad(QUADS.p, QUADS.t[[0, 1, 3, 2]]),
    "not finite": moved(SQUARE, 12, np.nan),
    "count the nodes from 0": skfem.MeshTri(SQUARE.p, SQUARE.t + 1),
    "no cells": skfem.MeshTri(SQUARE.p, SQUARE.t[:, :0]),
    "a column of corners": skfem.MeshQuad(SQUARE.p, SQUARE.t),
}


@pytest.mark.parametrize(("message", "mesh"), REFUSED.items(), ids=REFUSED)
def test_a_mesh_that_cannot_be_meant_is_refused(message, mesh):
    with pytest.raises(ValueError, match=f"^mesh.*{message}"):
        sdwe.Mesh(mesh)


def annulus_left_open():
    mesh = skfem.MeshTri.init_tensor(np.linspace(1, 2, 4), np.linspace(0, 2 * np.pi, 17))
    return skfem.MeshTri(mesh.p[0] * [np.cos(mesh.p[1]), np.sin(mesh.p[1])], mesh.t)


def quadrilaterals_around_a_triangle():
    inner = np.array([[0, 1, 0], [0, 0, 1]]) - 0.3
    return skfem.MeshQuad(np.c_[inner, 3 * inner], [[0, 1, 2], [1, 2, 0], [4, 5, 3], [3, 4, 5]])


DOUBTFUL = [
    ("cut right through", side_by_side(SQUARE, SQUARE.translated([1, 0]))),
    ("cut right through", side_by_side(SQUARE, grid(cells=3).translated([1, 0.1]))),
    ("cut right through", slit(grid(low=-1), start=-1)),
    ("cut right through", annulus_left_open()),
    ("counts twice", side_by_side(SQUARE, SQUARE.translated([0.6, 0.3]))),
    ("counts twice", side_by_side(SQUARE, SQUARE)),
    ("inside out", moved(grid(cells=32), 544, [0.54, 0.5])),
    ("may be missing", skfem.MeshTri(SQUARE.p, SQUARE.t[:, SQUARE.p[0, SQUARE.t].max(0) < 0.6])),
    ("triangular hole", quadrilaterals_around_a_triangle()),
    ("x and z, which sdwe calls x and y", skfem.MeshTri(np.insert(SQUARE.p, 1, 0, 0), SQUARE.t)),
]


@pytest.mark.parametrize(("message", "mesh"), DOUBTFUL)
def test_a_doubtful_mesh_gets_a_warning(message, mesh):
    with pytest.warns(UserWarning, match=f"^mesh.*{message}"):
        sdwe.Mesh(mesh)


def test_the_advice_of_the_warnings_helps():
    mesh = annulus_left_open()  # whose two ends differ by rounding
    assert sdwe.Mesh(type(mesh)(mesh.p.round(9), mesh.t).remove_duplicate_nodes()).max_modes == 32
    assert sdwe.Mesh(dict(DOUBTFUL)["may be missing"].remove_unused_nodes()).max_modes == 3


@pytest.mark.parametrize(
    "mesh",
    [
        skfem.MeshTri2.init_circle(1),
        skfem.MeshQuad2().refined(1).morphed(lambda p: p[0] + 0.3 * p[1] ** 2),
        skfem.MeshTet2.init_ball(1),
        skfem.MeshHex2().morphed(lambda p: p[0] + 0.3 * p[1] * p[2] ** 2),
    ],
    ids=lambda mesh: type(mesh).__name__,
)
def test_values_in_curved_cells_are_those_of_the_element(mesh):
    domain = sdwe.Mesh(mesh, clamped=lambda x: x[1] < 0.01)
    run = sdwe.solve(sdwe.Problem(domain, u0=[1, 2, 3]), 3, 1, times=[0])
    space = skfem.Basis(mesh, mesh.elem(), intorder=4)
    exact = np.ravel(space.interpolate(run.eigenfunction.values @ [1, 2, 3]))
    points = np.reshape(space.global_coordinates(), (mesh.dim(), -1))
    # The outermost lie between the curved boundary and its chords.
    for i in np.argsort(np.linalg.norm(points, axis=0))[[0, len(exact) // 2, -9, -1]]:
        at = dict(zip("xyz", points[:, i], strict=False))
        assert sdwe.to_grid(run, **at).u.item() == pytest.approx(exact[i], abs=1e-9)


def test_the_grid_fills_a_curved_disc():
    problem = sdwe.Problem(sdwe.Mesh(skfem.MeshTri2.init_circle(1)), u0=[1])
    u = sdwe.to_grid(sdwe.solve(problem, 1, 1), 101).u.squeeze()
    radius = np.hypot(u.x, u.y)
    assert (u.notnull() | (radius > 0.998)).all() and (u.isnull() | (radius < 1.001)).all()


def test_the_grid_reaches_the_rim_of_a_mesh_far_from_the_origin():
    domain = sdwe.Mesh(grid(cells=16).translated([5e5, 4e6]))
    assert sdwe.to_grid(sdwe.solve(sdwe.Problem(domain, u0=[1]), 1, 1), 30).u.notnull().all()


def test_the_grid_has_no_holes_between_warped_hexahedra():
    mesh, rng = grid(skfem.MeshHex, 3, 3), np.random.default_rng(0)
    inner = mesh.interior_nodes()
    nodes = moved(mesh, inner, mesh.p[:, inner] + rng.uniform(-0.06, 0.06, (3, 8))).p
    table = np.where(rng.random(27) < 0.5, mesh.t, mesh.t[[1, 0, 4, 5, 2, 3, 7, 6]])
    run = sdwe.solve(sdwe.Problem(sdwe.Mesh(skfem.MeshHex(nodes, table)), u0=[1]), 1, 1)
    assert sdwe.to_grid(run, 21).u.notnull().all()
