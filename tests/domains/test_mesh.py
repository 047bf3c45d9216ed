import sys
from dataclasses import replace

import numpy as np
import pytest
import skfem
from oracles import final_state
from scipy.special import jn_zeros

import sdwe_lib as sdwe


def eigenvalues(mesh, modes, coefficient=None):
    return sdwe.Mesh(mesh, coefficient).basis(modes).eigenvalues


def square(level):
    return skfem.MeshTri.init_symmetric().refined(level)


def test_disc_has_bessel_zeros():
    exact = np.sort([jn_zeros(abs(m), 2) for m in range(-3, 4)], axis=None)[:8] ** 2
    coarse, fine = (eigenvalues(skfem.MeshTri.init_circle(n), 8) / exact - 1 for n in (4, 5))
    np.testing.assert_allclose(coarse / fine, 4, rtol=0.03)
    np.testing.assert_allclose(eigenvalues(skfem.MeshTri2.init_circle(4), 8), exact, rtol=1e-4)


def test_l_shape():
    # The third mode is sin(πx) sin(πy). The first is singular, and converges as h^(4/3).
    coarse, fine = (eigenvalues(skfem.MeshTri.init_lshaped().refined(n), 3) for n in (4, 5))
    assert 0 < fine[0] - 9.6397238 < (coarse[0] - 9.6397238) / 2 ** (4 / 3)
    assert (4 * fine[2] - coarse[2]) / 3 == pytest.approx(2 * np.pi**2, rel=1e-4)


def test_variable_coefficient_has_its_closed_form():
    ours = eigenvalues(skfem.MeshLine(np.linspace(0, 1, 801)), 4, lambda x: (1 + x) ** 2)
    np.testing.assert_allclose(ours, 0.25 + (np.arange(1, 5) * np.pi / np.log(2)) ** 2, rtol=1e-4)


@pytest.mark.parametrize(
    "form",
    [lambda m: m, lambda m: lambda x: m, lambda m: lambda x: m[..., None] + 0 * x[0],
     lambda m: lambda x: [[m[0, 0] + 0 * x[0], m[0, 1]], m[1]]],
)  # fmt: skip
def test_matrix_coefficient_undoes_a_shear(form):
    shear, mesh = np.array([[1, 0.7], [0, 2]]), square(2)
    ours = eigenvalues(skfem.MeshTri(shear @ mesh.p, mesh.t), 5, form(shear @ shear.T))
    np.testing.assert_allclose(ours, eigenvalues(mesh, 5))


@pytest.mark.parametrize(
    ("kind", "d"),
    [(skfem.MeshLine, 1), (skfem.MeshQuad, 2), (skfem.MeshTet, 3), (skfem.MeshHex, 3)],
)
def test_other_cells_solve_and_draw(kind, d):
    axes = [np.linspace(0, 1, 13)] * d
    mesh = kind(*axes) if d == 1 else kind.init_tensor(*axes)
    problem = sdwe.Problem(sdwe.Mesh(mesh), u0=lambda x: np.sin(np.pi * x).prod(axis=0))
    run = sdwe.solve(problem, 7, 1, times=[0])
    assert run.eigenvalue[0] == pytest.approx(d * np.pi**2, rel=0.04)
    grid = sdwe.to_grid(run, 6)
    exact = np.sin(np.pi * np.indices([6] * d) / 5).prod(axis=0)
    assert np.abs(grid.u[0, 0].values - exact).max() < 0.05


def test_meshed_square_converges_to_the_box_in_its_moments():
    def moments(domain, modes):
        data = {"u0": lambda x: (x * (1 - x)).prod(axis=0), "alpha": 0.2}
        linear = sdwe.Problem(domain, noise=sdwe.PowerNoise(1), **data)
        variances = sdwe.linear_moments(linear, modes).covariance[0].sum("mode")
        forced = sdwe.solve(
            sdwe.Problem(domain, f=lambda x, u: np.cos(u) + x[0], **data), modes, 16
        )
        return np.r_[np.diag(variances), sdwe.norm(forced).u.item()]

    # The four lowest eigenfunctions of the square are the box's 2×2 modes.
    exact = moments(sdwe.Box(1, 1), 2)
    coarse, fine = (moments(sdwe.Mesh(square(n)), 4) / exact - 1 for n in (3, 4))
    np.testing.assert_allclose(coarse / fine, 4, rtol=0.1)


def test_lie_with_all_modes_is_finite_elements_with_implicit_euler():
    n, k, alpha = 15, 0.1, 0.5
    h, band = 1 / (n + 1), np.eye(n, k=1) + np.eye(n, k=-1)
    mass, stiffness = h * (4 * np.eye(n) + band) / 6, (2 * np.eye(n) - band) / h
    u = v = np.zeros(n)
    for _ in range(10):
        load = mass @ v + k * (h + 2 * mass @ u - stiffness @ u)
        v = np.linalg.solve(mass + k * (alpha + k) * stiffness, load)
        u = u + k * v
    domain = sdwe.Mesh(skfem.MeshLine(np.linspace(0, 1, n + 2)))
    run = sdwe.solve(sdwe.Problem(domain, alpha, lambda x, u: 1 + 2 * u), n, 10, scheme="lie")
    grid = sdwe.to_grid(run, n + 2).isel(x=slice(1, -1))
    np.testing.assert_allclose(final_state(grid)[0], np.r_[u, v], rtol=1e-10)


def test_eigenfunctions_do_not_depend_on_the_eigensolver():
    domain = sdwe.Mesh(square(4))  # symmetric, so its second eigenvalue is double
    iterative, dense = domain.basis(2), domain.basis(domain.max_modes)
    np.testing.assert_allclose(iterative.functions, dense.functions[:, :2], atol=1e-8)


def test_resolved_modes():
    domain = sdwe.Mesh(skfem.MeshLine(np.linspace(0, 1, 201)))
    error = domain.basis(199).eigenvalues / (np.pi * np.arange(1, 200)) ** 2 - 1
    assert abs(domain.resolved_modes(0.02) - (error <= 0.02).sum()) <= 1


def test_grid_is_empty_off_the_mesh():
    problem = sdwe.Problem(sdwe.Mesh(skfem.MeshTri.init_lshaped().refined(2)), u0=[1])
    u = sdwe.to_grid(sdwe.solve(problem, 1, 1), 41).u.squeeze()
    assert (u.isnull() == ((u.x > 1e-9) & (u.y > 1e-9))).all()


@pytest.mark.parametrize(
    ("coefficient", "message"),
    [(lambda x: x[0] - 0.5, "not positive definite at"), (0, "not positive definite"),
     ([[1, 2], [2, 1]], "not positive definite"), ([[1, 0.1], [0, 1]], "not symmetric"),
     (np.nan, "not finite"), (np.eye(3), "2×2 matrix"), (lambda x: x, "shape"), ("1", "real")],
)  # fmt: skip
def test_bad_coefficients_are_refused(coefficient, message):
    with pytest.raises(ValueError, match=f"coefficient.*{message}"):
        sdwe.Mesh(square(1), coefficient)


def test_more_modes_than_nodes_are_refused():
    with pytest.raises(ValueError, match="modes must be at most 5"):
        sdwe.solve(sdwe.Problem(sdwe.Mesh(square(1))), 6, 1)


def test_without_scikit_fem_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    with pytest.raises(ImportError, match="pip install scikit-fem"):
        sdwe.Mesh(None)


RING = skfem.MeshLine1DG.init_tensor(np.linspace(0, 1, 9), periodic=[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: sdwe.space_convergence(p, [4], 3, 1), "within reference_modes = 3"),
        (lambda p: sdwe.estimate(replace(p, u0=np.ones(6)), np.sum, 1), "no more coefficients"),
        (lambda p: sdwe.Mesh(RING, clamped=lambda x: x[0] < 0.5), "has no boundary"),
        (lambda p: sdwe.Mesh.load(square(1)), "path of a mesh file"),
    ],
)
def test_what_a_mesh_does_not_have_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(sdwe.Problem(sdwe.Mesh(square(1))))
