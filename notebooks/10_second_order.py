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
# # 10. Beyond the paper: second order in time
#
# **AEE treats the noise exactly, so where does its error come from, and can we remove it?** This
# notebook goes beyond the paper. It finds the source of the error, derives two schemes that do better
# on the paper's test,
# `etd1` and `etd2` in `sdwe_lib/schemes.py`, and measures them. Their orders are **observed, not proved**.

# %% tags=["parameters"]
samples = 100  # Monte Carlo samples; the studies in 2D and 3D take a fraction of them
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.integrate import quad_vec
from scipy.linalg import expm

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("10_second_order", globals())
paper = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
schemes, steps = ["lie", "aee", "etd1", "etd2"], [8, 16, 32, 64, 128, 256]

# %% [markdown]
# ## Where AEE's error comes from
#
# Recall from [notebook 4](04_scheme.ipynb) the one term that a scheme must approximate,
#
# $$
# \int_0^k S(k-s)B\,F(u(s))\,ds. \tag{1}
# $$
#
# AEE freezes both factors of the integrand. Freezing $F(u)$ is hard to avoid, but $S$ is known, and it
# changes quickly. To see what freezing it costs, we strip the problem of everything else: no noise, and
# the constant force $f = 1$.

# %%
study = sdwe.time_convergence(
    paper, 256, steps, 4096, schemes=schemes, reference_scheme="etd2", **p.sampling
)
bare = replace(paper, f=lambda x, u: 1, noise=None)
stripped = sdwe.time_convergence(bare, 256, steps, 512, reference_scheme="etd1", samples=1)

errors = {"the paper's test": study, "constant force, no noise": stripped}
errors = pd.concat({name: s.error.sel(scheme="aee").to_pandas() for name, s in errors.items()})
assert np.allclose(
    errors.loc["the paper's test"] / errors.loc["constant force, no noise"], 1, atol=0.4
)
errors.map("{:.1e}".format)

# %% [markdown]
# Nearly the whole error is still there. AEE's error in the paper's Figure 2 is that of the rectangle
# rule for $\int S$, and has little to do with the noise or the nonlinearity.
#
# ## Better weights
#
# So let us integrate $S$ exactly. Define
#
# $$
# P_1(k) = \int_0^kS_2(s)\,ds, \qquad P_2(k) = \int_0^kP_1(s)\,ds.
# $$
#
# With $F$ held constant and $S_4 = \dot S_2$, the integral (1) becomes $w_1F$ with the weight
# $w_1 = (P_1, S_2)^\top$. That is the scheme **`etd1`**, and it costs exactly what AEE costs.
#
# Next let $F$ vary linearly over the step, from $F_m$ to $F_{m+1}$. The extra part of the integrand is
# $(s/k)(F_{m+1} - F_m)$, and integrating by parts gives its weight:
#
# $$
# w_2 = \frac1k\int_0^k s\,S(k-s)B\,ds = \frac1k\begin{pmatrix}P_2\\ P_1\end{pmatrix}. \tag{2}
# $$
#
# We do not know $F_{m+1}$, so we predict the end of the step by `etd1`, noise included, and evaluate
# $F$ there. That is **`etd2`**, the method known for ODEs as Cox and Matthews' ETD2RK:
#
# $$
# \tilde X = S(k)X_m + w_1F(u_m) + \begin{pmatrix}\eta\\ \hat\eta\end{pmatrix}, \qquad
# X_{m+1} = \tilde X + w_2\left(F(\tilde u) - F(u_m)\right). \tag{3}
# $$
#
# Integrating the mode's ODE gives the closed forms $P_1 = (1 - S_1)/\lambda$ and
# $P_2 = (k - S_2)/\lambda - \alpha P_1$. Both cancel badly for short steps, so the library uses the
# doubling of [notebook 3](03_verification.ipynb) again. We check its weights by quadrature, in each regime.

# %%
for lam, alpha, k in [(400, 0, 0.5), (400, 0.02, 0.5), (4, 1, 0.5), (1e3, 1, 0.1), (10, 1, 1e-7)]:
    generator = np.array([[0, 1], [-lam, -alpha * lam]])
    exact = quad_vec(
        lambda s, a=generator, k=k: np.outer([1, s], expm(k * (1 - s) * a)[:, 1]),
        0,
        1,
        epsrel=1e-13,
    )[0]
    weights = sdwe.scheme_weights("etd2", lam, alpha, k)
    assert np.allclose([weights.force, weights.correction], k * exact, rtol=1e-10, atol=0)
print("The weights agree with quadrature to ten digits.")

# %% [markdown]
# ## Observed orders
#
# Why should (3) be of second order, when $u$ is not even twice differentiable? Within a step, a low
# mode of $u$ departs from a straight line by about $k^{3/2}$, which puts an error of $k^{5/2}$ into (1).
# But these errors have mean zero and are independent from step to step, so $1/k$ of them add up to
# only $k^{-1/2}k^{5/2} = k^2$.
#
# The curvature of $f$ adds a bias, of the size of the *squared* departure of all modes. By
# [notebook 7](07_regularity.ipynb) that is $k^{2+\gamma}$. This heuristic predicts the order
# $\min(2, 2 + \gamma)$ for $u$: two for white noise in 1D and 2D, and in the end only $3/2$ in 3D.

# %%
few = p.sampling | {"samples": max(8, p.samples // 6)}
studies = {"1D": study}
for d, modes in ((2, 24), (3, 8)):
    problem = replace(paper, domain=sdwe.Box(*[1] * d))
    studies[f"{d}D"] = sdwe.time_convergence(
        problem, modes, steps, 1024, schemes=schemes, reference_scheme="etd2", **few
    )

figure, axes = report.panels(3, height=4.2, sharey=True)
for (name, result), ax in zip(studies.items(), axes, strict=True):
    sdwe.plot_convergence(
        result.sel(field="u"), slopes={("etd1", "u"): 1, ("etd2", "u"): 2}, ax=ax
    ).set_title(f"white noise, {name}")
report.save(figure, "second_order", report.errors(studies, "dimension"), p)
report.orders(studies)

# %%
displacement = study.sel(field="u")
report.expect(displacement.sel(scheme="etd2"), "order", 1.8, 2.2)
for result in studies.values():
    report.expect(result.sel(scheme="etd1", field="u"), "order", 0.9, 1.1)
    report.expect(result.sel(scheme="etd2", field="u"), "order", 1.5, 2.2)

finest = displacement.sel(steps=256)
report.expect(finest.sel(scheme="etd2"), "error", high=finest.error.sel(scheme="aee") / 500)
gain = finest.error.sel(scheme="aee") / finest.error
print(
    f"At k = 2^-8 in 1D, etd1 is {gain.sel(scheme='etd1'):.1f} times and etd2 {gain.sel(scheme='etd2'):.0f} times as accurate as AEE."
)

# %% [markdown]
# `etd1` has order one from the coarsest step on, with none of AEE's slow start. `etd2` is close to
# order two in 1D and loses a little with each dimension, more in $v$ than in $u$. At these steps and
# modes the bias in 3D is too small to show in full. A rougher noise makes it plain:

# %%
half = p.sampling | {"samples": max(8, p.samples // 2)}
rough = replace(paper, noise=sdwe.PowerNoise(-1.4))
limited = sdwe.time_convergence(
    rough, 256, steps[1:], 2048, schemes="etd2", reference_scheme="etd2", **half
)
report.expect(limited.sel(field="u"), "order", 1, 1.6)
report.orders({f"γ = {rough.noise.regularity(1):.1f}": limited})

# %% [markdown]
# ## Error against work
#
# A step of `etd2` evaluates $f$ twice, with the transforms that go with it, and a step of the others
# once. We count those evaluations as the work. That is a little unfair to `etd2`, which draws no more
# random numbers than AEE does. [Notebook 12](12_performance.ipynb) has times on the clock.

# %%
table = report.errors({"white": study})
table["work"] = table.steps * np.where(table.scheme == "etd2", 2, 1)
figure, axes = report.panels(2, height=3.8)
for field, ax in zip("uv", axes, strict=True):
    for scheme in schemes:
        line = table[(table.scheme == scheme) & (table.field == field)]
        style = sdwe.plots.SCHEME_STYLE[scheme] | sdwe.plots.FIELD_STYLE[field]
        ax.errorbar(
            line.work,
            line.error,
            [line.error - line.error_low, line.error_high - line.error],
            label=scheme.upper(),
            **style,
        )
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="evaluations of $f$ for one sample",
        ylabel=f"error in ${field}$",
    )
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
report.save(figure, "error_against_work", table, p)

# %% [markdown]
# ## Which scheme to pick
#
# On this test `etd2` is the most accurate for any given work, and its lead grows. It is the only scheme
# here that can reach second order in both fields, so start with it on your own problems. It is not
# always the best: notebook 11 has a weakly damped case in which AEE beats it in $u$, and beats `etd1` by far.
# Use `aee` to reproduce the paper or when you need a proved rate, and `lie` only to compare.
#
# One restriction of the paper remains: [the domain and the noise](11_any_domain.ipynb).
