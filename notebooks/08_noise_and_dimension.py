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
# # 8. Noise and dimension
#
# **Does Theorem 3.1 hold where the paper did not test it?** The theorem covers one to three dimensions
# and every noise regularity $\gamma$ in $(-1, 2]$, and the abstract singles out white noise in 2D and
# 3D. The paper's experiments cover two cases in 1D. We test the rest with `sdwe.space_convergence`
# and `sdwe.time_convergence`, always with the paper's $f$.

# %% tags=["parameters"]
samples = 100  # Monte Carlo samples; the costlier studies take a fraction of them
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

p = parameters.read("08_noise_and_dimension", globals())
few = p.sampling | {"samples": max(8, p.samples // 10)}


# %% [markdown]
# ## The cases
#
# The noise $Q = A^{-s}$ has the limiting regularity $\gamma = 1 + s - d/2$. In 1D we choose $s$ to
# sweep $\gamma$, with a negative $s$ for noise that is rougher than white. White noise has $\gamma = 0$
# in 2D and $\gamma = -1/2$ in 3D. The theorem's orders, with $N$ modes on each axis, are
#
# | | in $N$ | in $k$ |
# |---|---|---|
# | $u$ | $1 + \min(\gamma, 1)$ | $\min(1 + \gamma, 1)$ |
# | $v$, for $\gamma \ge 0$ | $\gamma$ | $1$ |


# %%
def equation(d, gamma, alpha=1):
    noise = sdwe.PowerNoise(gamma - 1 + d / 2)
    return sdwe.Problem(sdwe.Box(*[1] * d), alpha, lambda x, u: (1 - u) / (1 + u**2), noise)


cases = [(1, gamma) for gamma in (-0.9, -0.5, 0, 0.5, 1, 1.5, 2)] + [(2, 0), (3, -0.5)]


def theorem(kind, d, gamma):
    orders = equation(d, gamma).noise.predicted_orders(d)[kind]
    return xr.DataArray(list(orders.values()), {"field": list(orders)})


def compare(kind, studies, name):
    """Draw the estimates `name` against the theorem, and return them as a table."""
    figure, axes = report.panels(2, height=4)
    gammas, columns = np.linspace(-0.999, 2, 301), [name, name + "_high"]
    table = pd.concat(
        [report.tidy(s[columns]).assign(d=d, gamma=g) for (d, g), s in studies.items()]
    )
    for field, ax in zip("uv", axes, strict=True):
        ax.plot(
            gammas,
            [theorem(kind, 1, g).sel(field=field) for g in gammas],
            ":",
            color="0.2",
            label="Theorem 3.1",
        )
        for (scheme, d), part in table[table.field == field].groupby(["scheme", "d"]):
            style = sdwe.plots.SCHEME_STYLE[scheme] | sdwe.plots.FIELD_STYLE[field]
            style |= {} if d == 1 else {"marker": "^D"[d - 2], "linestyle": "", "markersize": 7}
            spread = part[name + "_high"] - part[name]
            ax.errorbar(part.gamma, part[name], spread, label=f"{scheme.upper()}, {d}D", **style)
        ax.set(xlabel=r"$\gamma$", ylabel=f"order in {kind}", title=f"${field}$")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    report.save(figure, f"orders_in_{kind}", table, p, tolerance=1e-8)
    return table


# %% [markdown]
# ## Orders in space
#
# A fixed reference would mislead us here. When the true error decays like $N^{-0.1}$, any affordable
# reference is almost as wrong as the level it judges, and the measured slope is far too steep. So we
# measure each level against *twice its own* number of modes. That distance decays at the same rate as
# the error, and no cut-off enters. Two such distances, from independent samples, give an order.


# %%
def doubling_order(problem, modes):
    coarse, fine = (
        sdwe.space_convergence(problem, [n], 2 * n, 8, **few | {"seed": p.seed + i}).isel(
            modes=0, drop=True
        )
        for i, n in enumerate([modes, 2 * modes])
    )
    order = np.log2(coarse.error / fine.error)
    width = np.hypot(*(np.log2(s.error_high / s.error) for s in (coarse, fine)))
    return xr.Dataset({"order": order, "order_high": order + width})


in_space = {
    (d, gamma): doubling_order(equation(d, gamma), {1: 512, 2: 32, 3: 12}[d]) for d, gamma in cases
}
compare("space", in_space, "order")
report.orders(in_space).rename_axis(["d", "γ", "scheme"])

# %%
for (d, gamma), study in in_space.items():
    slack = {1: 0.02, 2: 0.05, 3: 0.1}[d]  # N is finite, and the boundary's share is about d / N
    for field, predicted in theorem("space", d, gamma).dropna("field").to_series().items():
        sharp = field == "v" or gamma <= 1
        report.expect(
            study.sel(field=field),
            "order",
            predicted - slack,
            predicted + slack if sharp else np.inf,
        )

# %% [markdown]
# The measurements follow the theorem's lines. The one in 3D falls a little short, because with so few
# modes the boundary's share of them, about $d/N$, is still felt. There are two real departures, and both
# are expected from [notebook 7](07_regularity.ipynb). For $\gamma > 1$ the displacement beats the cap
# of $2$ and levels off near $5/2$, the rate at which the response to a force with $f(0) \ne 0$ can be
# resolved. And for $\gamma \le 0$, where the theorem is silent, the "order" of $v$ is zero or negative.
#
# ## The velocity leaves $L^2$
#
# That negative order is no fault of the method. Each high mode of $v$ has the variance
# $q_j/(2\alpha\lambda_j)$, and for white noise the sum of these converges only in 1D. We expect
# $\mathbf E\lVert P_Nv\rVert^2$ to level off in 1D, to grow like $\log N$ in 2D and like $N$ in 3D. The
# lines are exact moments of the linear problem, and the dots are samples of the nonlinear one.

# %%
sizes, rows = np.array([2, 4, 8, 16, 32, 64]), []
figure, axes = report.panels(2)
for d in (1, 2, 3):
    problem = equation(d, 1 - d / 2)
    moments = [
        sdwe.linear_moments(replace(problem, f=None), n).covariance[0].sum("mode") for n in sizes
    ]
    exact = np.diagonal(moments, 0, 1, 2)
    sampled = (sdwe.norm(sdwe.solve(problem, 8, 64, scheme="etd1", **p.sampling)) ** 2).mean()
    axes[0].loglog(sizes, exact[:, 0], label=f"{d}D")
    (line,) = axes[1].loglog(sizes, exact[:, 1])
    axes[1].plot(8, sampled.v, "o", color=line.get_color())
    rows += [(d, n, *pair) for n, pair in zip(sizes, exact, strict=True)]
    # Each doubling adds 2^(d − 2) times as much as the one before.
    assert np.isclose(np.diff(exact[:, 1])[-1] / np.diff(exact[:, 1])[-2], 2.0 ** (d - 2), rtol=0.1)
for field, ax in zip("uv", axes, strict=True):
    ax.set_xscale("log", base=2)
    ax.set(xlabel="modes $N$ on each axis", ylabel=rf"$\mathbf{{E}}\,\|P_N {field}\|^2$")
figure.legend(loc="outside lower center", ncols=3)
report.save(figure, "velocity_norm", pd.DataFrame(rows, columns=["d", "modes", "u", "v"]), p)


# %% [markdown]
# The displacement settles in every dimension, and the velocity only in 1D. In 2D and 3D with white
# noise, a picture of $v$ shows the resolution rather than the solution.
#
# ## Orders in time
#
# Now we fix the modes and refine the step, for AEE and LIE on the same path. The reference is the
# second-order scheme of [notebook 10](10_second_order.ipynb), whose own error is negligible here. The
# coarsest steps of the paper are far from asymptotic in 2D and 3D, so we use the three from $2^{-7}$ to $2^{-9}$.


# %%
def in_steps(problem, modes, steps=(128, 256, 512), reference=1024, scheme="etd2"):
    return sdwe.time_convergence(
        problem, modes, steps, reference, schemes=["aee", "lie"], reference_scheme=scheme, **few
    )


in_time = {(d, gamma): in_steps(equation(d, gamma), {1: 256, 2: 16, 3: 8}[d]) for d, gamma in cases}
compare("time", in_time, "order")
for study in in_time.values():
    report.expect(study.sel(scheme="aee"), "order", 0.9, 1.1)
report.orders(in_time).rename_axis(["d", "γ", "scheme"]).unstack()

# %% [markdown]
# AEE has order one in every case. That confirms the theorem for $\gamma \ge 0$, and beats it for
# $\gamma < 0$, as notebook 7 led us to expect. So the theorem's $1 + \gamma$ is a true bound but not
# a sharp one, at least for this $f$. Could a slower term be hiding under the first-order one?
# Notebook 10 removes the first-order error at $\gamma = -0.9$, and what is left is also far faster
# than the theorem's bound.
#
# AEE's order is one even for $v$ where $v$ is not in $L^2$. The rough part of $v$ is the stochastic
# convolution, which the scheme gets exactly right, so the *error* is smooth although the solution is
# not. LIE has to approximate that part. Its order in $v$ follows $\min(\gamma/2, 1)$, and for rough
# noise it does not converge at all. The small orders that it shows there in 2D and 3D are made by the
# cut-off, as we see next. For $\gamma < 0$ it also falls behind in $u$.
#
# ## Is the order an artefact?
#
# With finitely many modes, any consistent scheme has order one for small enough steps. So we must
# check that the result survives a change of cut-off, and a change of reference. We take the two
# white-noise cases and the roughest one in 1D.

# %%
checks = {}
for (d, gamma), levels in {
    (1, -0.9): (64, 256, 1024),
    (2, 0): (8, 16, 32),
    (3, -0.5): (4, 8, 12),
}.items():
    problem, base = equation(d, gamma), in_time[d, gamma]
    for n in levels:
        checks[d, f"N = {n}"] = base if n == levels[1] else in_steps(problem, n)
    checks[d, f"N = {levels[0]}, reference 4× finer"] = in_steps(problem, levels[0], reference=4096)

rows = {}
for key, study in checks.items():
    report.expect(study.sel(scheme="aee"), "order", 0.9, 1.1)
    aee, lie = (study.sel(scheme=name).isel(steps=-1) for name in ("aee", "lie"))
    rows[key] = [
        *map("{:.2f}".format, aee.order.values),
        *map("{:.1e}".format, [*aee.error.values, lie.error[1].item()]),
    ]
pd.DataFrame(
    rows, index=["AEE order, u", "AEE order, v", "AEE error, u", "AEE error, v", "LIE error, v"]
).T

# %% [markdown]
# Neither AEE's orders nor its errors, here at the finest step, depend much on the cut-off or on the
# reference. LIE's velocity error shows what such a dependence looks like: it keeps growing with $N$.
#
# ## The damping
#
# The paper's $\alpha = 1$ makes every mode overdamped. At $\alpha = 2/\pi$ the first mode is critical,
# and below that more and more modes oscillate. The theorem allows any $\alpha > 0$, with a constant
# that depends on it. We add the undamped wave equation, which it does not cover.

# %%
alphas = {"0": 0, "0.01": 0.01, "0.1": 0.1, "2/π": 2 / np.pi, "10": 10}
damped = {
    name: in_steps(equation(1, 0.5, alpha), 64, 2 ** np.arange(3, 11), 4096)
    for name, alpha in alphas.items()
}
figure, axes = report.panels(3, height=4.2, sharey=True)
for name, regime, ax in zip(
    ["0.01", "2/π", "10"], ["oscillating", "critical", "overdamped"], axes, strict=True
):
    sdwe.plot_convergence(damped[name], slopes={("aee", "u"): 1}, ax=ax).set_title(
        f"α = {name}, {regime}"
    )
report.save(figure, "damping", report.errors(damped, "alpha"), p)

for study in damped.values():
    report.expect(study.sel(scheme="aee").isel(steps=-1), "local_order", 0.9, 1.1)
report.orders({name: study.sel(scheme="aee") for name, study in damped.items()}, local=True).map(
    lambda cell: cell.split()[0]
)

# %% [markdown]
# The table holds AEE's local orders. They reach one in every regime, but the stronger the damping,
# the later: the weight $kS(k)$ is accurate only once $k\alpha\lambda_1$ is small. The same effect
# delays the asymptotic range in 2D and 3D, where $\lambda_1$ is larger.
#
# ## Verdict
#
# - The orders in space are **reproduced** in all nine cases. They are sharp, except for $u$ at $\gamma > 1$.
# - The orders in time are **reproduced** as bounds. For $\gamma < 0$ we observe order one, which is better.
# - AEE converges well for white noise in 2D and 3D: **reproduced**.
#
# [Next](09_your_own_problem.ipynb), an equation of your own.
