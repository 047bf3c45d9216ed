# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: kernelspec,jupytext,-jupytext.text_representation
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 11. Beyond the paper: any domain, any covariance
#
# **Must $A$ and $Q$ share eigenfunctions that are known in closed form?** The paper names this as the
# limit of its method. This notebook goes beyond the paper and lifts it, with `sdwe.Mesh`
# (`sdwe_lib/mesh.py`) and `sdwe.KernelNoise` (`sdwe_lib/noise.py`). The example is an L-shaped
# viscoelastic membrane of varying stiffness, shaken on one small patch. At the end we return to the
# paper's Figure 2 with finite elements.

# %% tags=["parameters"]
samples = 100  # Monte Carlo samples; the studies take a fraction of them
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
import skfem
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.special import jn_zeros

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("11_any_domain", globals())
few = p.sampling | {"samples": max(8, p.samples // 4)}


# %% [markdown]
# ## Computed eigenfunctions
#
# The scheme needs eigenpairs of $A = -\nabla\cdot l(x)\nabla$, but it does not need formulas for them.
# Finite elements give a stiffness matrix $K$ and a mass matrix $M$, and the solutions of
# $K\phi = \lambda M\phi$ are orthonormal in $L^2$. We use the lowest $N$ of them as the basis, and nothing
# else changes.
#
# The price is an error in the eigenpairs, which should fall fourfold each time the mesh is halved. We
# check the first eigenvalue of a disc, which is the square of a Bessel zero, and of an interval with
# $l = (1+x)^2$, whose eigenvalues are $\frac14 + (j\pi/\ln 2)^2$. On the L-shape we check the third,
# because $\sin\pi x\sin\pi y$ happens to fit that domain.


# %%
def l_shape(level):
    return skfem.MeshTri.init_lshaped().refined(level)


known = {
    "disc": (lambda n: sdwe.Mesh(skfem.MeshTri.init_circle(n)), 1, jn_zeros(0, 1)[0] ** 2),
    "variable l": (
        lambda n: sdwe.Mesh(skfem.MeshLine().refined(n), lambda x: (1 + x) ** 2),
        1,
        0.25 + (np.pi / np.log(2)) ** 2,
    ),
    "L-shape": (lambda n: sdwe.Mesh(l_shape(n)), 3, 2 * np.pi**2),
}
errors = pd.DataFrame(
    {
        name: {n: mesh(n).basis(j).eigenvalues[-1] / exact - 1 for n in (3, 4, 5)}
        for name, (mesh, j, exact) in known.items()
    }
)
assert np.allclose(errors.loc[4] / errors.loc[5], 4, rtol=0.05)
errors.rename_axis("refinements").map("{:.1e}".format)

# %% [markdown]
# Higher modes have shorter waves, so a mesh resolves only a small share of those that it has. Our
# membrane grows three times stiffer from left to right, and `resolved_modes` says how far to trust it.

# %%
coarse, domain = (sdwe.Mesh(l_shape(n), coefficient=lambda x: 2 + x[0]) for n in (4, 5))
modes = 64
print(
    f"The mesh has {domain.max_modes} modes, and resolves {domain.resolved_modes(0.05)} eigenvalues to 5%."
)


# %% [markdown]
# ## Noise that couples the modes
#
# Let the noise have a covariance kernel $c(x, y)$, so that $\mathbf E[W(t,x)W(t,y)] = t\,c(x,y)$. In the
# eigenbasis $Q$ is now a full matrix $q_{ij} = \iint c(x,y)\phi_i(x)\phi_j(y)\,dx\,dy$, and the modes'
# Brownian motions are correlated. The Itô isometry of [notebook 2](02_covariance.ipynb) still applies:
#
# $$
# \mathbf E\left[\begin{pmatrix}\eta_i\\ \hat\eta_i\end{pmatrix}\begin{pmatrix}\eta_j\\ \hat\eta_j\end{pmatrix}^\top\right]
# = q_{ij}\int_0^k S^{(i)}(s)BB^\top S^{(j)}(s)^\top ds. \tag{1}
# $$
#
# The library computes these integrals by doubling, and takes one square root of the whole matrix. A
# step's noise is still exact, but it now costs a dense product, of order $N^2$ for each sample.
#
# Our noise has an exponential correlation, and a smooth window confines it to a patch in the upper arm.


# %%
def window(x):
    return 5 * np.maximum(0, 1 - ((x[0] + 0.5) ** 2 + (x[1] - 0.55) ** 2) / 0.35**2) ** 2


def kernel(x, y):
    return window(x) * window(y) * np.exp(-np.hypot(*(x - y)) / 0.2)


noise = sdwe.KernelNoise(kernel)
membrane = sdwe.Problem(
    domain, alpha=0.01, f=lambda x, u: -20 * np.sin(u), noise=noise, final_time=2
)

# %% [markdown]
# We check (1) by another route. For $f = 0$ the covariance of all modes solves a Lyapunov equation, for
# which SciPy has a general solver. As a second check, the Green's function $\min(x, y) - xy$ of the unit
# interval is the kernel of $A^{-1}$, so it must give the law of `PowerNoise(1)`.

# %%
basis = domain.basis(8)
stiffness, zero = np.diag(basis.eigenvalues), np.zeros((8, 8))
drift = np.block([[zero, np.eye(8)], [-stiffness, -0.01 * stiffness]])
limit = solve_continuous_lyapunov(drift, -np.block([[zero, zero], [zero, noise.covariance(basis)]]))
ours = sdwe.linear_moments(sdwe.Problem(domain, 0.01, noise=noise), 8).joint_covariance[0]
ours = ours.transpose("field", "mode", "other_field", "other_mode").values.reshape(16, 16)
assert np.allclose(
    ours, limit - expm(drift) @ limit @ expm(drift).T, rtol=0, atol=1e-10 * ours.max()
)

green, power = (
    sdwe.linear_moments(sdwe.Problem(sdwe.Box(1), noise=q), 16).covariance
    for q in (sdwe.KernelNoise(lambda x, y: np.minimum(x, y) - x * y), sdwe.PowerNoise(1))
)
assert np.allclose(green, power, rtol=1e-4, atol=0)
print("Both checks pass.")

# %% [markdown]
# ## The membrane
#
# The membrane starts at rest. Waves should leave the patch at the speed $\sqrt l$, bend around the
# re-entrant corner, and reach the far arm after about one unit of time. The upper row shows one
# sample, and the lower row the root mean square of all.

# %%
moments = [0.25, 0.75, 2]
run = sdwe.solve(membrane, modes, 64, scheme="etd2", times=moments, **few)
spread = np.sqrt((sdwe.to_grid(run, 101).u ** 2).mean("sample", skipna=False))

figure, axes = report.panels(3, 2, height=3.1)
for time, (top, bottom) in zip(moments, axes.T, strict=True):
    sdwe.plot_snapshot(run, time=time, ax=top)
    image = bottom.pcolormesh(
        spread.x, spread.y, spread.sel(time=time).T, cmap="cividis", rasterized=True
    )
    bottom.set(xlabel="$x$", ylabel="$y$", aspect="equal")
    bottom.grid(False)
    figure.colorbar(
        image, cax=bottom.inset_axes((1.04, 0, 0.05, 1)), label="root mean square of $u$"
    )
report.save(figure, "membrane", report.tidy(spread[:, 5::10, 5::10]).dropna(), p, tolerance=1e-7)

far = spread.sel(x=0.5, y=-0.5, method="nearest") / spread.max(["x", "y"])
assert far[0] < 0.02 and far[-1] > 3 * far[0]

# %% [markdown]
# At first only the patch moves. The far arm is still quiet then, although every eigenfunction reaches
# into it: the correlations $q_{ij}$ make them cancel there. Independent modes could not do that.
#
# ## Convergence
#
# The driver does not know that anything has changed, so both studies work as before. They need many
# steps, so we run them on a mesh half as fine. The noise is of trace class, and we expect order one in
# time from AEE and `etd1`, and two from `etd2`. LIE damps the waves far too much, and should need
# shorter steps before it shows its order.

# %%
cheaper, schemes = replace(membrane, domain=coarse), ["lie", "aee", "etd1", "etd2"]
in_time = sdwe.time_convergence(
    cheaper, 24, [32, 64, 128], 512, schemes=schemes, reference_scheme="etd2", **few
)
in_space = sdwe.space_convergence(cheaper, [8, 16, 32, 64], 192, 64, schemes="etd2", **few)

figure, axes = report.panels(3, height=4.2)
sdwe.plot_convergence(
    in_time.sel(field="u"), slopes={("etd1", "u"): 1, ("aee", "u"): 2}, ax=axes[0]
)
sdwe.plot_convergence(
    in_time.sel(field="v"), slopes={("aee", "v"): 1, ("etd2", "v"): 2}, ax=axes[1]
)
sdwe.plot_convergence(in_space, ax=axes[2])
report.save(
    figure, "membrane_convergence", report.errors({"time": in_time, "space": in_space}, "study"), p
)

report.expect(in_time.sel(scheme=["aee", "etd1"]), "order", 0.9)
report.expect(in_time.sel(scheme="etd2"), "order", 1.8)
report.expect(in_time.sel(scheme="aee", field="u"), "order", 1.8)
report.expect(in_space, "order", 0.5)
report.orders({"in time": in_time, "in space": in_space})

# %% [markdown]
# There is one surprise: in $u$, AEE has order *two*, and it even beats `etd2`. Over the whole run AEE is
# a rectangle rule for $\int S_2(T-s)F(u(s))\,ds$. That integrand vanishes at $s = T$ because $S_2(0) = 0$,
# and here also at $s = 0$ because $f(0) = 0$ and the membrane starts flat. So the rectangle rule is the
# trapezoidal rule, and the damping is weak enough for the steps to resolve $S_2$. Nothing of the kind
# helps $v$, or the paper's test with $f(0) = 1$.
#
# The orders in space count all modes, so in 2D they are half of those per axis. That study compares
# with more modes of the *same* mesh, and does not see the error of the mesh itself. To judge that, refine
# the mesh and compare statistics.
#
# ## Figure 2 with finite elements
#
# With every mode of a mesh kept, the eigenbasis is just another basis of the finite element space. Then
# `lie` combines linear elements with linear implicit Euler, like the earlier work that the paper
# compares itself with. (The trace-class noise becomes a power of the discrete operator.)
# [Notebook 6](06_temporal_convergence.ipynb) used sine modes instead. Does that
# choice change its verdict?

# %%
line = sdwe.Mesh(skfem.MeshLine().refined(8))
elements, exponents = {}, {"white": 0, "trace-class": 0.5005}
for name, exponent in exponents.items():
    problem = sdwe.Problem(
        line, f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise(exponent)
    )
    elements[name] = sdwe.time_convergence(
        problem, line.max_modes, 2 ** np.arange(3, 9), 4096, schemes=["aee", "lie"], **few
    )

figure, axes = report.panels(2, height=4.6, sharey=True)
for (name, study), ax in zip(elements.items(), axes, strict=True):
    slopes = {("aee", "u"): 1, ("lie", "u"): 1, ("lie", "v"): (exponents[name] + 0.5) / 2}
    sdwe.plot_convergence(study, slopes=slopes, ax=ax).set_title(f"{name} noise, finite elements")
report.save(figure, "finite_element_convergence", report.errors(elements), p)
report.orders(elements)

# %% [markdown]
# The figure looks like Figure 2. We can be more exact, since the time error of a mode depends only on its
# eigenvalue. LIE's displacement error comes from the lowest modes, where the mesh's eigenvalues are very
# nearly those of the sines. For $f = 0$ and the same random numbers, the two errors must therefore
# almost coincide.

# %%
by_mesh, by_sines = (
    sdwe.time_convergence(
        sdwe.Problem(space, noise=sdwe.PowerNoise()), 255, [8, 64, 512], 1024, schemes="lie", **few
    )
    for space in (line, sdwe.Box(1))
)
ratio = (by_mesh.error / by_sines.error).isel(scheme=0)
assert np.allclose(ratio.sel(field="u"), 1, atol=0.01) and np.allclose(ratio, 1, atol=0.05)
ratio.to_pandas().round(3)

# %% [markdown]
# **The verdict does not change.** With finite elements, too, LIE's displacement has order one and its
# velocity order $1/4$ under white noise.
