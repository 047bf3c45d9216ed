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
# # 6. Figure 2: convergence in time
#
# **Is AEE of first order for both fields, and is linear implicit Euler (LIE) as slow as the paper
# reports?** This notebook repeats the second experiment of Section 5 at its full size, with
# `sdwe.time_convergence`. One of the paper's observations does not survive, and an exact
# calculation with `sdwe.scheme_weights` shows why.

# %% tags=["parameters"]
modes = 256  # modes of every run
steps = [8, 16, 32, 64, 128, 256]  # the levels, as numbers of steps
reference_steps = 4096  # steps of the AEE reference
samples = 100  # Monte Carlo samples
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
import numpy as np
import xarray as xr

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report
from sdwe_lib.notebook.parameters import count, list_of

p = parameters.read(
    "06_temporal_convergence", globals(), modes=count, steps=list_of(count), reference_steps=count
)

# %% [markdown]
# ## The experiment
#
# The equation and the two noises are those of [notebook 5](05_spatial_convergence.ipynb). Theorem 3.1
# promises order $1$ for AEE, in $u$ and in $v$, with either noise. For LIE with white noise, the paper
# reports the orders $3/4$ in $u$ and $1/4$ in $v$.
#
# The paper does not say how many modes it used here, nor how it discretised LIE in space. We give
# both schemes the same sine modes, so that only their time stepping differs.
# [Notebook 11](11_any_domain.ipynb) repeats the comparison with finite elements. All levels of both
# schemes follow one Brownian path.

# %%
exponents = {"white": 0, "trace-class": 0.5005}
studies = {}
for name, exponent in exponents.items():
    problem = sdwe.Problem(
        sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise(exponent)
    )
    studies[name] = sdwe.time_convergence(
        problem, p.modes, p.steps, p.reference_steps, schemes=["aee", "lie"], **p.sampling
    )

# %%
figure, axes = report.panels(2, height=4.6, sharey=True)
claimed = {("aee", "u"): 1, ("aee", "v"): 1, ("lie", "u"): 0.75, ("lie", "v"): 0.25}
for (name, study), ax in zip(studies.items(), axes, strict=True):
    slopes = {key: order for key, order in claimed.items() if name == "white" or "aee" in key}
    sdwe.plot_convergence(study, slopes=slopes, ax=ax).set_title(f"{name} noise")
report.save(figure, "temporal_convergence", report.errors(studies), p)
report.orders(studies)

# %% [markdown]
# This is the paper's Figure 2. The dotted guides have the slopes that the paper claims, and the table
# holds the fitted orders. AEE is the more accurate scheme
# throughout, and its advantage in the velocity widens as the step shrinks. Yet its fitted order for
# $u$ is below one, and LIE's is not $3/4$. A fit through a bent curve says little, so we look at the
# *local* orders, between each level and the one before it.

# %%
report.orders(studies, local=True)

# %% [markdown]
# ## AEE reaches order one
#
# AEE's local orders climb towards one. The coarsest steps are simply not in the asymptotic range:
# the first mode's fast rate $\lambda^+$ is about $9$, so $k\lambda^+$ exceeds one at $k = 1/8$.
#
# The last local order overshoots a little, because the reference is AEE too and shares a sixteenth of
# that level's error. The intervals cover the sampling error only.
#
# AEE's errors are also nearly the same for both noises, with tiny sampling intervals. That suggests
# that they do not come from the noise at all, and [notebook 10](10_second_order.ipynb) traces them to
# the weight $kS(k)$ of the force.

# %%
for study in studies.values():
    finest = study.isel(steps=-1)
    lowest, highest = report.bounds(finest, "error")
    assert (lowest.sel(scheme="aee") < highest.sel(scheme="lie")).all()
    if finest.steps >= 128 and p.reference_steps >= 8 * finest.steps:  # else too coarse to tell
        report.expect(finest.sel(scheme="aee"), "local_order", 0.9, 1.1)

ratio = (studies["white"].error / studies["trace-class"].error).sel(scheme="aee")
print(f"AEE's error, white over trace-class noise: from {ratio.min():.2f} to {ratio.max():.2f}")


# %% [markdown]
# ## LIE's order, without sampling
#
# LIE's local orders for $u$ are too noisy to settle anything. But its error is dominated by the noise,
# and for $f = 0$ we can compute that exactly. Let $R = (I + k\mathcal A)^{-1}$. A kick that arrived a
# time $s$ before the end is carried by $S(s)B$ in the true solution. In LIE it is carried by $R^nB$,
# where $n = \lceil s/k\rceil$. The Itô isometry turns the difference into the mean-square error of a mode:
#
# $$
# q\int_0^1\left(S(s)B - R^{\lceil s/k\rceil}B\right)^2ds
# = q\left[\int_0^1 (SB)^2\,ds - 2\sum_n R^nB\int_{(n-1)k}^{nk}SB\,ds + k\sum_n (R^nB)^2\right], \tag{1}
# $$
#
# with squares and products taken entry by entry. The first integral is the variance of notebook 2.
# The others are $S(k)^{n-1}\int_0^kSB\,ds$, where the last factor is the force weight of `etd1`,
# a scheme of notebook 10 that integrates a constant force exactly.


# %%
def lie_squares(lam, steps):
    """Formula (1) for unit noise, of shape (modes, 2)."""
    lie, exact = (sdwe.scheme_weights(name, lam, 1, 1 / steps) for name in ("lie", "etd1"))
    total = np.diagonal(sdwe.convolution_covariance(lam, 1, 1), 0, 1, 2).copy()
    carried, integral = lie.increment, exact.force
    for _ in range(steps):
        total += carried * (carried / steps - 2 * integral)
        carried = np.einsum("jab,jb->ja", lie.matrix, carried)
        integral = np.einsum("jab,jb->ja", exact.matrix, integral)
    return total


def lie_error(modes, levels, exponent=0):
    lam = sdwe.Box(1).basis(modes).eigenvalues
    errors = [np.sqrt(lam**-exponent @ lie_squares(lam, n)) for n in levels]
    return xr.DataArray(errors, {"steps": levels, "field": ["u", "v"]})


# %% [markdown]
# First we check the formula against a simulation of the linear problem, where the two must agree
# within the sampling error. Then we follow it to steps well beyond the paper's, with enough modes
# that their cut-off is not felt.

# %%
linear = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise())
simulated = sdwe.time_convergence(linear, 64, [8, 64], 128, schemes="lie", **p.sampling)
report.expect(simulated, "error", *[lie_error(64, [8, 64])] * 2)

exact = lie_error(2048, 2 ** np.arange(3, 14))
local = -np.log2(exact).diff("steps")
assert np.allclose(local.isel(steps=-1), [1, 0.25], atol=0.015)
local.to_pandas().T.round(2)

# %%
figure, ax = report.panels(height=3.6)
for field, order in (("u", 0.75), ("v", 0.25)):
    style = sdwe.plots.SCHEME_STYLE["lie"] | sdwe.plots.FIELD_STYLE[field]
    ax.plot(np.sqrt(2) / local.steps, local.sel(field=field), label=f"LIE, ${field}$", **style)
    ax.axhline(order, color="0.35", linestyle=":", linewidth=1)
ax.axvspan(2**-8, 2**-3, color="0.93", zorder=0, label="the paper's steps")
ax.set_xscale("log", base=2)
ax.set(xlabel="step size $k$", ylabel="exact local order", ylim=(0, 1.05))
figure.legend(loc="outside lower center", ncols=3)
report.save(figure, "lie_exact_order", report.tidy(local.rename("local_order")), p)

# %% [markdown]
# The dotted lines are the paper's values. For the velocity, $1/4$ is right. For the displacement,
# the local order passes through $3/4$ at the paper's coarsest steps and then rises to **one**.
#
# A rough count agrees. LIE fails for the modes with $\lambda_jk > 1$, that is, $j > k^{-1/2}$. In $v$
# each of them contributes its whole variance $1/(2\lambda_j)$, and these sum to about $k^{1/2}$: an
# error of $k^{1/4}$. In $u$ each contributes only about $k^2/\lambda_j^2 + 1/\lambda_j^3$, and these
# sum to $k^{5/2}$. That is less than the ordinary $k^2$ of the low modes, which therefore set the order.
#
# ## Verdict
#
# - AEE has order one in $u$ and $v$ for both noises: **reproduced**, at the finer steps.
# - LIE has order $1/4$ in $v$ for white noise: **reproduced**.
# - LIE has order $3/4$ in $u$ for white noise: **not reproduced**. Its order is one. A bound of order
#   $3/4$ holds, but it is not sharp.
# - AEE converges faster than LIE: **partly**. In $v$ it has the higher order. In $u$ it has the same
#   order with a smaller constant.
#
# That completes the paper's experiments. Its theorems say much more, and we [turn to them](07_regularity.ipynb).
