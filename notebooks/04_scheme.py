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
# # 4. The scheme
#
# **How do the semigroup and the noise become a solver?** This notebook covers Section 3 of the paper.
# We take one step of the accelerated exponential Euler (AEE) scheme by hand, and then settle two
# things that the paper leaves to its reader: how to project the nonlinearity, and how to give
# different step sizes the same noise. The code behind it is in `sdwe_lib/schemes.py`, `box.py` and
# `driver.py`.

# %% tags=["parameters"]
samples = 100  # sample paths
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.integrate import quad_vec

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("04_scheme", globals())
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())

# %% [markdown]
# ## From the mild solution to a step
#
# In space, the *spectral Galerkin* method keeps the first $N$ modes, and replaces the force
# $F(u) = f(\cdot, u(\cdot))$ by its projection $P_NF(u)$ onto them. Write $X = (u, v)$, and let
# $B = (0, 1)^\top$ say that force and noise act on the velocity. Variation of constants over a step
# of length $k$ is exact:
#
# $$
# X(k) = S(k)X(0) + \int_0^k S(k-s)B\,P_NF(u(s))\,ds + \int_0^k S(k-s)B\,dW(s). \tag{1}
# $$
#
# We know the first term from notebook 1, and we can sample the last by notebook 2. Only the middle
# one needs an approximation, and AEE freezes its whole integrand at $s = 0$. For each mode,
#
# $$
# \begin{pmatrix}u\\ v\end{pmatrix}_{m+1} = S(k)\begin{pmatrix}u\\ v\end{pmatrix}_m
# + k\begin{pmatrix}S_2(k)\\ S_4(k)\end{pmatrix}\langle F(u_m), \phi_j\rangle
# + \begin{pmatrix}\eta\\ \hat\eta\end{pmatrix}_m. \tag{2}
# $$
#
# The paper compares it with the linear implicit Euler (LIE) scheme, which approximates all three
# terms and sees the noise only through its increment:
#
# $$
# X_{m+1} = (I + k\mathcal A)^{-1}\left(X_m + kB\,P_NF(u_m) + B\,\Delta W_m\right). \tag{3}
# $$
#
# ## One step by hand
#
# We take four modes and an arbitrary state. The force is the only place where the modes meet: we
# sum them to values of $u$, apply $f$ point by point, and project back.

# %%
k, basis = 2**-3, problem.domain.basis(4)
state = np.array([[0.3, 0.0], [-0.1, 0.2], [0.05, 0.0], [0.0, -0.1]])  # (u, v) of each mode
values = basis.evaluate(state[None, :, 0])
force = basis.project(problem.f(basis.points, values))[0]

# %% [markdown]
# The noise is a Cholesky factor times two normals for each mode. We draw them from the stream that
# the library gives to its first sample, so that we can compare.

# %%
rng = np.random.default_rng(np.random.SeedSequence(p.seed, spawn_key=(0, 0)))
factor = np.linalg.cholesky(sdwe.convolution_covariance(basis.eigenvalues, problem.alpha, k))
noise = np.einsum("jab,jb->ja", factor, rng.standard_normal((4, 2)))

# %% [markdown]
# Now (2) is one line, and `sdwe.solve` must give the same.

# %%
S = sdwe.semigroup(basis.eigenvalues, problem.alpha, k)
by_hand = np.einsum("jab,jb->ja", S, state) + k * S[:, :, 1] * force[:, None] + noise

run = sdwe.solve(replace(problem, u0=state[:, 0], v0=state[:, 1], final_time=k), 4, 1, seed=p.seed)
assert np.allclose(by_hand.T, [run.u[0, 0], run.v[0, 0]], rtol=0, atol=1e-13)
pd.DataFrame(by_hand, index=run.mode.to_index(), columns=["u", "v"]).round(6)


# %% [markdown]
# ## Projecting the force
#
# The usual shortcut for $P_NF$ is *collocation*: evaluate $f$ at $N$ interior points and take a
# discrete sine transform. It is accurate for functions that vanish at the boundary. But the paper's
# $f$ has $f(0) = 1$, so $F(u)$ does not. Its sine coefficients decay only like $1/j$, and those beyond
# $N$ fold back onto the ones we keep.
#
# We measure the damage against adaptive quadrature, for a $u$ as rough as the solution.


# %%
def projection_errors(modes):
    j = np.arange(1, modes + 1)
    c = 0.1 * np.cos(j**2) / j**2

    def integrand(x):
        phi = np.sqrt(2) * np.sin(np.pi * j * x)
        return problem.f(x, c @ phi) * phi

    exact = quad_vec(integrand, 0, 1, epsrel=1e-12)[0]
    collocation = sum(map(integrand, j / (modes + 1))) / (modes + 1)
    basis = problem.domain.basis(modes)
    library = basis.project(problem.f(basis.points, basis.evaluate(c[None])))[0]
    return np.linalg.norm([collocation - exact, library - exact], axis=1) / np.linalg.norm(exact)


sizes = 2 ** np.arange(1, 9)
errors = np.array([projection_errors(n) for n in sizes])
assert errors[:, 0].min() > 0.01 and errors[:, 1].max() < 1e-7

# %%
figure, ax = report.panels()
ax.loglog(sizes, np.maximum(errors, 1e-14), marker=".", label=["collocation", "library"])
ax.set(xlabel="modes $N$", ylabel=r"relative error in $P_NF(u)$")
ax.legend(loc="center left")
table = {"modes": sizes, "collocation": errors[:, 0], "library": errors[:, 1]}
report.save(figure, "projection_error", table, p, tolerance=1e-12)

# %% [markdown]
# Collocation's error starts near ten percent and falls only like $N^{-1/2}$.
# That is a different method from the paper's, and a
# convergence plot would not give it away.
#
# The library has two rules, and its curve is cut off at the level of rounding.
# With few modes it uses Gauss–Legendre quadrature, which does not care
# about boundary values. With many, it projects the straight line through the two boundary values
# exactly, and gives only the rest to a fast sine transform on about $3N/2$ points.
#
# ## One path for all step sizes
#
# A strong error compares two solutions that are driven by the *same* Brownian path. With increments
# that is easy, since they add. Convolutions do not: what the first half of a step contributed has
# moved on by the end of the second. Splitting the last integral in (1) gives
#
# $$
# \begin{pmatrix}\eta\\ \hat\eta\end{pmatrix}_{[0, 2k]}
# = S(k)\begin{pmatrix}\eta\\ \hat\eta\end{pmatrix}_{[0, k]}
# + \begin{pmatrix}\eta\\ \hat\eta\end{pmatrix}_{[k, 2k]}. \tag{4}
# $$
#
# There is a sharp test of this rule. For $f = 0$ AEE makes no approximation at all, so a single step
# must land exactly where a thousand steps do.

# %%
linear = replace(problem, f=None)
study = sdwe.time_convergence(linear, 32, [1, 8, 64], 1024, schemes=["aee", "lie"], **p.sampling)
assert study.error.sel(scheme="aee").max() < 1e-12 < study.error.sel(scheme="lie").min()
study.error.sel(field="u").to_pandas().map(lambda e: "rounding" if e < 1e-12 else f"{e:.1e}")

# %% [markdown]
# It does. LIE, on the same path, has a real error that shrinks with the step.
#
# LIE needs $\Delta W$ of that path, so it has to be drawn jointly with $(\eta, \hat\eta)$. For a short
# step $\hat\eta$ is almost equal to $\Delta W$, and their $3\times3$ covariance is singular to
# rounding. The library draws $\zeta$, the time integral of $\eta$ over the step, as its third variable
# instead. Integrating the equation for $v$ over the step then gives
#
# $$
# \Delta W = \hat\eta + \alpha\lambda\eta + \lambda\zeta. \tag{5}
# $$
#
# ## Sample paths
#
# Finally we solve the paper's test with white noise. By notebook 2 the velocity's modes have
# variances like $1/\lambda_j$, as those of a Brownian bridge do, and the displacement's like
# $1/\lambda_j^2$. So we expect a jagged $v$ and a visibly smooth $u$.

# %%
run = sdwe.solve(problem, 128, 256, times="all", **p.sampling)
figure, axes = report.panels(3, 2, height=2.9)
for field, (left, middle, right) in zip("uv", axes, strict=True):
    sdwe.plot_space_time(run, field, ax=left)
    sdwe.plot_snapshot(run, field, ax=middle)
    sdwe.plot_band(run, field, ax=right)
report.save(
    figure, "sample_paths", report.tidy(sdwe.to_grid(run.isel(sample=0, time=-1), 65)), p, 1e-12
)

# %% [markdown]
# The first two columns show one sample and the third shows all of them. The force $f \approx 1$ bows
# the string upwards on average, and the noise scatters it about that arch.
#
# How accurate are these pictures? The next two notebooks measure the error
# [in space](05_spatial_convergence.ipynb) and [in time](06_temporal_convergence.ipynb).
