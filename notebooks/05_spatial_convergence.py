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
# # 5. Figure 1: convergence in space
#
# **Does the error fall with the number of modes as fast as the paper says?** This notebook repeats
# the first experiment of Section 5 at its full size. It uses `sdwe.space_convergence` to measure,
# and `sdwe.linear_moments` to explain what it finds.

# %% tags=["parameters"]
modes = [2, 4, 8, 16, 32]  # the levels N
reference_modes = 256  # modes of the reference solution
steps = 16384  # time steps of every level
samples = 100  # Monte Carlo samples
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report
from sdwe_lib.notebook.parameters import count, list_of

p = parameters.read(
    "05_spatial_convergence", globals(), modes=list_of(count), reference_modes=count, steps=count
)

# %% [markdown]
# ## The experiment
#
# The test equation lives on the unit interval and starts from rest:
#
# $$
# u_{tt} = u_{xx} + u_{xxt} + \frac{1-u}{1+u^2} + \dot W, \qquad 0 < t \le 1. \tag{1}
# $$
#
# The noise is either white, $Q = I$, or just barely of trace class, $Q = A^{-0.5005}$. Its smoothness
# is measured by the numbers $\gamma$ for which $\sum_j \lambda_j^{\gamma-1}q_j$ is finite. For
# $Q = A^{-s}$ on an interval, that means $\gamma < s + 1/2$.
#
# Theorem 3.1 bounds the spatial error by $\lambda_{N+1}^{-(1+\min(\gamma, 1))/2}$ for $u$ and by
# $\lambda_{N+1}^{-\gamma/2}$ for $v$. With $\lambda_{N+1} = \pi^2(N+1)^2$, it predicts these orders in $N$:

# %%
noises = {"white": sdwe.PowerNoise(), "trace-class": sdwe.PowerNoise(0.5005)}
problems = {
    name: sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=noise)
    for name, noise in noises.items()
}
theory = {name: noise.predicted_orders(1)["space"] for name, noise in noises.items()}
pd.DataFrame(theory).T.round(2)

# %% [markdown]
# There is no exact solution, so a run with many more modes stands in for it. Every level takes the
# same tiny time step, and its modes get the same noise as those of the reference. The error is the
# root mean square, over the samples, of the $L^2$ distance at $t = 1$.

# %%
studies = {
    name: sdwe.space_convergence(problem, p.modes, p.reference_modes, p.steps, **p.sampling)
    for name, problem in problems.items()
}
figure, axes = report.panels(2, height=4.2, sharey=True)
for (name, study), ax in zip(studies.items(), axes, strict=True):
    sdwe.plot_convergence(study, slopes=list(theory[name].values()), ax=ax).set_title(
        f"{name} noise"
    )
report.save(figure, "spatial_convergence", report.errors(studies), p)

# %% [markdown]
# This is the paper's Figure 1, with 95% sampling intervals added. The dotted guides have the
# predicted slopes, and the curves follow them. Least-squares fits through all levels give:

# %%
report.orders(studies)


# %% [markdown]
# ## Why the fits fall a little short
#
# The fitted orders tend to lie below the predictions, and more samples would not cure that. To see
# why, consider what the error consists of. A level lacks the reference's modes beyond $N$, and these
# are driven almost entirely by the noise. So the error should be close to that of the *linear*
# problem, which we know without sampling:
#
# $$
# \mathbf E\lVert u - P_Nu\rVert^2 = \sum_{j > N}\operatorname{Var}u_j(1). \tag{2}
# $$
#
# The force adds a mean to each mode. With $f \approx 1$ it is $\langle 1, \phi_j\rangle\int_0^1 S(s)B\,ds$,
# and we get it from one step of a scheme that is exact for a constant force.


# %%
def predicted_error(problem, levels, reference):
    variance = sdwe.linear_moments(replace(problem, f=None), reference).covariance[0].values
    mean = sdwe.solve(replace(problem, f=lambda x, u: 1, noise=None), reference, 1, scheme="etd1")
    squares = np.diagonal(variance, 0, 1, 2) + np.c_[mean.u[0, 0], mean.v[0, 0]] ** 2
    tails = np.sqrt([squares[n:].sum(axis=0) for n in levels])
    return xr.DataArray(tails, {"modes": levels, "field": ["u", "v"]})


ratios = {}
for name, study in studies.items():
    predicted = predicted_error(problems[name], study.modes.values, p.reference_modes)
    # The prediction takes f for 1, which it is within about a tenth where the solution lives.
    report.expect(study, "error", 0.9 * predicted, 1.1 * predicted)
    ratios[name] = (study.error / predicted).isel(scheme=0).to_pandas()
pd.concat(ratios).round(2)


# %% [markdown]
# The ratios of measured to predicted error are close to one, so (2) explains the figure. And (2) is
# cheap, so we can follow it to levels that no simulation reaches. The table gives its slope over the
# paper's levels, and over levels a hundred times finer with a reference to match.


# %%
def slopes(problem, levels, reference):
    error = predicted_error(problem, levels, reference)
    return -np.polyfit(np.log(levels), np.log(error.values), 1)[0]


rows = {}
for name, problem in problems.items():
    limit = slopes(problem, [200, 400, 800], 100_000)
    assert np.allclose(limit, list(theory[name].values()), atol=0.01)
    rows[name, "these levels"] = slopes(problem, p.modes, p.reference_modes)
    rows[name, "much finer levels"] = limit
pd.DataFrame(rows, index=["u", "v"]).T.round(2)

# %% [markdown]
# The shortfall is an effect of small $N$. The tail $\sum_{j>N}j^{-2r-1}$ behaves like
# $(N + \frac12)^{-2r}$ and not like $N^{-2r}$, and at $N = 2$ the half matters. The finite reference
# pushes the other way, since it lacks the far end of the tail. That is felt most by the slowest
# curve, $v$ under white noise.
#
# ## Verdict
#
# **Reproduced.** The errors are those that the theory predicts, and their slopes tend to the orders of
# Theorem 3.1. No method that uses these $N$ modes could do better, because nearly all of the error is
# the part of the solution that lies outside them.
#
# [Next](06_temporal_convergence.ipynb): the error in time.
