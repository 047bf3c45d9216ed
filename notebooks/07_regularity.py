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
# # 7. Regularity, and how the proof works
#
# **How smooth is the solution, and which of the paper's bounds are sharp?** The paper does not test
# Theorem 2.1, Proposition 4.1 or the lemmas of Section 4, but they carry its main theorem. Here we
# measure them, mostly from exact moments, with `sdwe.semigroup` and `sdwe.convolution_covariance`.

# %% tags=["parameters"]
samples = 100  # Monte Carlo samples in the nonlinear check
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
import numpy as np
import pandas as pd

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("07_regularity", globals())


# %% [markdown]
# ## What is claimed
#
# Smoothness in space is measured by the norms $\lVert u\rVert_s^2 = \sum_j\lambda_j^su_j^2$ of the
# spaces $\dot H^s$, in which $s$ counts derivatives. Smoothness in time is measured by the Hölder
# exponent $\theta$ in $(\mathbf E\lVert u(t+h) - u(t)\rVert^2)^{1/2} \le Ch^\theta$. For noise of
# regularity $\gamma$, and with $\varrho = \min(1+\gamma, 2)$, the paper proves:
#
# | | in space | in time |
# |---|---|---|
# | $u$ (Theorem 2.1) | $\dot H^\varrho$ | $\varrho/2$ |
# | $v$, for $\gamma \ge 0$ (Theorem 2.1) | $\dot H^\gamma$ | $\min(\gamma, 1)/2$ |
# | $u$ in the weaker norm of $\dot H^{-\delta}$ (Proposition 4.1) | | $(\varrho+\delta)/2$ |
#
# The last row is for $0 \le \delta \le 1 - \min(1, |\gamma|)$. For $Q = A^{-s}$ in $d$ dimensions every
# $\gamma$ below $1 + s - d/2$ is allowed, and we quote that limit as $\gamma$.
#
# ## Sums over very many modes
#
# For $f = 0$ each of these quantities is a sum over modes of something we know exactly. Some of the
# sums converge slowly, so we take all eigenvalues of the unit cube up to $10^{10}$. Those with a wave
# vector shorter than $100$ are counted one by one. The rest are gathered in thin shells, whose
# populations come from Weyl's law with its boundary term.


# %%
def spectrum(d):
    """Eigenvalues of the unit cube in d dimensions, and how many modes each stands for."""
    squares = (np.indices([100] * d) + 1) ** 2
    radius2, counts = np.unique(squares.sum(axis=0), return_counts=True)
    near = radius2 <= 100.5**2
    edges = np.geomspace(100.5, 1e5 / np.pi, 500)
    volume = [1, 1, np.pi / 4, np.pi / 6]  # of the unit ball's positive part
    shells = np.diff(volume[d] * edges**d - d / 2 * volume[d - 1] * edges ** (d - 1))
    return np.pi**2 * np.r_[radius2[near], edges[1:] * edges[:-1]], np.r_[counts[near], shells]


spectra = {d: spectrum(d) for d in (1, 2, 3)}
cases = [(1, s) for s in (-1, -0.5, 0, 0.5, 1, 1.5)] + [(2, 0), (3, 0)]  # dimension, exponent of Q

# %% [markdown]
# ## In space
#
# If the modes with eigenvalues between $\Lambda$ and $10\Lambda$ hold a mean square like
# $\Lambda^{-s}$, then $s$ is where the $\dot H^s$ norm starts to diverge. We read it off two such bands.

# %%
rows = []
for d, exponent in cases:
    lam, weight = spectra[d]
    variance = (
        np.diagonal(sdwe.convolution_covariance(lam, 1, 1), 0, 1, 2).T * weight * lam**-exponent
    )
    below = [
        np.interp(np.log([1e7, 1e8, 1e9]), np.log(lam), -np.cumsum(row[::-1])[::-1])
        for row in variance
    ]
    u, v = (-np.diff(np.log10(np.diff(row)))[0] for row in below)
    gamma = sdwe.PowerNoise(exponent).regularity(d)
    rows.append({"d": d, "γ": gamma, "u": u, "u, claimed": min(1 + gamma, 2), "v": v})
space = pd.DataFrame(rows)
assert np.allclose(space["u"], 1 + space["γ"], atol=0.01) and np.allclose(
    space["v"], space["γ"], atol=0.01
)
space.round(2) + 0

# %% [markdown]
# The velocity lies in $\dot H^s$ for every $s$ below the limiting $\gamma$ and for no other,
# even where $\gamma$ is negative. The displacement has
# one derivative more. Both claims are sharp, except that the cap at $\varrho = 2$ is not felt by the
# linear problem. It comes from the force: the proof knows only that $F(u)$ is in $L^2$, and $S_2$ gains
# two derivatives.
#
# ## In time
#
# An increment is $X(t+h) - X(t) = (S(h) - I)X(t)$ plus the independent noise of the interval, so its
# covariance is
#
# $$
# (S(h) - I)\,C(t)\,(S(h) - I)^\top + C(h). \tag{1}
# $$
#
# We start from $t = 1$, and take the exponent between the two shortest lags. The columns "weak u"
# test Proposition 4.1 at its largest $\delta$.

# %%
lags = 2.0 ** -np.arange(4, 19, 2)


def unit_increments(lam):
    change = sdwe.semigroup(lam, 1, lags[:, None]) - np.eye(2)
    covariance = change @ sdwe.convolution_covariance(lam, 1, 1) @ change.mT
    return np.diagonal(covariance + sdwe.convolution_covariance(lam, 1, lags[:, None]), 0, 2, 3)


increments = {d: unit_increments(lam) for d, (lam, _) in spectra.items()}


def exponents(d, exponent, delta=0):
    """Local Hölder exponents of u and v in the norm of index −delta, between successive lags."""
    lam, weight = spectra[d]
    return -np.diff(np.log((weight * lam ** (-exponent - delta)) @ increments[d]), axis=0) / np.log(
        16
    )


# %%
rows = []
for (d, exponent), gamma in zip(cases, space["γ"], strict=True):
    rho, delta = min(1 + gamma, 2), 1 - min(1, abs(gamma))
    (u, v), weak = exponents(d, exponent)[-1], exponents(d, exponent, delta)[-1, 0]
    v, v_claimed = (v, min(gamma, 1) / 2) if gamma > 0 else (np.nan, np.nan)
    rows.append([d, gamma, u, rho / 2, v, v_claimed, weak, (rho + delta) / 2])
names = ["d", "γ", "u", "u, claimed", "v", "v, claimed", "weak u", "weak u, claimed"]
hoelder = pd.DataFrame(rows, columns=names)

slack = 0.06  # at a kink of the limit, a factor log(1/h) costs 1 / (2 log(1/h))
assert np.allclose(hoelder["u"], np.minimum(1, 1 + hoelder["γ"] / 2), atol=slack)
assert np.allclose(hoelder["v"], hoelder["v, claimed"], atol=slack, equal_nan=True)
assert (hoelder["weak u"] > hoelder["weak u, claimed"] - slack).all()
hoelder.map(lambda value: "" if np.isnan(value) else f"{value:.2g}")

# %%
figure, (left, right) = report.panels(2, height=3.8)
gammas = np.linspace(-1, 2, 61)
left.plot(gammas, np.minimum(1 + gammas, 2) / 2, label="$u$, Theorem 2.1")
left.plot(gammas, np.minimum(1 + gammas / 2, 1), label=r"$\min(1, 1 + \gamma/2)$")
left.plot(gammas[20:], np.minimum(gammas[20:], 1) / 2, label="$v$, Theorem 2.1")
for field, style in sdwe.plots.FIELD_STYLE.items():
    left.plot(
        hoelder["γ"], hoelder[field], linestyle="", color="k", label=f"${field}$, measured", **style
    )
left.set(xlabel=r"$\gamma$", ylabel="Hölder exponent")
for d in spectra:
    right.semilogx(lags[1:], exponents(d, 0)[:, 0], marker="o", label=f"$d = {d}$")
right.set(xlabel="lag $h$", ylabel="local exponent of $u$", title="white noise")
for ax in (left, right):
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3)
report.save(figure, "hoelder_exponents", hoelder, p)

# %% [markdown]
# Every claim holds, and the one for $v$ is sharp. The one for $u$ is **not sharp** for $\gamma < 1$:
# the measurements follow $\min(1, 1 + \gamma/2)$. The reason is that $u$ is the integral of $v$. The
# proof uses $v \in \dot H^{\gamma-1}$, while we found $v \in \dot H^\gamma$, and the derivative that it
# gives away is worth half an order in time. At its largest $\delta$, Proposition 4.1 is sharp for $\gamma \ge 0$
# and pessimistic below. The right panel warns that these limits are approached slowly.
#
# Does the force change any of this? It should not, as it contributes only a smooth part. We compare
# sampled increments of the paper's nonlinear test with (1).

# %%
problem = sdwe.Problem(
    sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise(), final_time=1.25
)
run = sdwe.solve(problem, 128, 1280, times=[1, *(1 + lags[:4])], **p.sampling)
change = run.assign(u=run.u - run.u.sel(time=1), v=run.v - run.v.sel(time=1)).sel(time=1 + lags[:4])
squares = (sdwe.norm(change) ** 2).to_dataarray().transpose("sample", "time", ...).values
linear = unit_increments(run.eigenvalue.values)[:4].sum(axis=1)

# A Gaussian's squared norm has a standard deviation of at most √2 times its mean.
assert np.allclose(squares.mean(axis=0) / linear, 1, atol=0.1 + 6 * np.sqrt(2 / p.samples))
pd.DataFrame(
    np.sqrt(squares.mean(axis=0) / linear), pd.Index(lags[:4], name="lag"), ["u", "v"]
).round(2)

# %% [markdown]
# The ratios are near one at every lag, so the exponents are the same.
#
# ## The semigroup bounds
#
# The entries of $S$ act on each mode by multiplication. A bound such as
# $\lVert S_4(t)x\rVert \le Ct^{-\mu/2}\lVert x\rVert_{-\mu}$ is therefore a statement about numbers:
# $\sup_\lambda |S_4(t)|(\lambda t)^{\mu/2} \le C$. We write every bound of Lemmas 4.1 to 4.3 as such a
# ratio of its left to its right side, one entry at a time. A bound holds if the supremum stays
# bounded as the time $\tau$ shrinks. It is sharp if the supremum does not tend to zero.
#
# Below, $\Delta S = S(s+\tau) - S(s)$, and the supremum also runs over $s$. The exponent $m$, between
# $0$ and $1$, stands for the paper's $\mu/2$ or $\nu$.

# %%
lam = np.geomspace(np.pi**2, 1e10, 120)
starts = np.geomspace(1e-12, 0.5, 40)[:, None]


def ratios(tau, m):
    (s1, s2), (s3, s4) = np.abs(sdwe.semigroup(lam, 1, tau)).transpose(1, 2, 0)
    change = sdwe.semigroup(lam, 1, starts + tau) - sdwe.semigroup(lam, 1, starts)
    (d1, d2), (d3, d4) = np.abs(change).transpose(2, 3, 0, 1)
    squared = sdwe.convolution_covariance(lam, 1, tau)
    scale = (lam * tau) ** m
    return {
        "4.1: S₁": s1,
        "4.1: S₂": s2 * lam**m,
        "4.1: ΔS₁": d1 / scale,
        "4.1: ΔS₂": d2 * lam / scale,
        "4.1: ΔS₃": d3 / scale,
        "4.1: ΔS₄": d4 / scale,
        "4.1: ∫S₃²": lam**2 * squared[:, 0, 0] / scale,
        "4.1: ∫S₄²": lam * squared[:, 1, 1] / scale,
        "4.2: S₃": s3,
        "4.2: S₄": s4 * scale,
        "4.2: ΔS₄": np.array([d4 * (starts / tau) ** m / (lam * starts) ** n for n in (-1, 0, m)]),
        "4.2: ∫S₄": s2 * scale / tau,
    }


def rectangle_rule(k):
    """Lemma 4.3: the rectangle rule's error for ∫S₄ = S₂, over k, at every grid time."""
    flow = sdwe.semigroup(lam, 1, np.arange(k, 1 + k, k)[:, None])
    return np.abs(flow[..., 0, 1] - k * flow[..., 1, 1].cumsum(axis=0)) / k


# %%
taus = 2.0 ** -np.arange(2, 13, 2)
rows = [
    (name, m, tau, r.max())
    for m in (0, 0.5, 1)
    for tau in taus
    for name, r in ratios(tau, m).items()
]
rows += [
    ("4.3: ΣS₄", m, k, top) for k in taus for top in [rectangle_rule(k).max()] for m in (0, 0.5, 1)
]
suprema = pd.DataFrame(rows, columns=["bound", "m", "tau", "supremum"])

by_time = suprema.pivot(index=["bound", "m"], columns="tau", values="supremum")
decay = np.log(by_time[taus[-2]] / by_time[taus[-1]]) / np.log(4)
assert decay.min() > -0.02 and suprema["supremum"].max() < 2
summary = decay.unstack().map(lambda rate: "sharp" if rate < 0.1 else f"loose by τ^{rate:.1f}")
summary.assign(largest=suprema.groupby("bound")["supremum"].max().round(2))

# %%
figure, ax = report.panels()
for name, curve in by_time.xs(0.5, level="m").iterrows():
    loose = decay[name, 0.5] > 0.1
    ax.loglog(
        curve,
        **({"label": name} if loose else {"color": "0.6", "linestyle": "-", "linewidth": 0.8}),
    )
ax.set(
    xlabel=r"$\tau$", ylabel="supremum over the modes", title="$m = 1/2$; the sharp bounds are grey"
)
ax.legend()
report.save(figure, "semigroup_bounds", suprema, p)

# %% [markdown]
# All the bounds hold, with constants near one. Three entries have room to spare, but the paper bounds
# each of them together with an entry that has none. So each of its inequalities is sharp as a whole.
#
# ## From the bounds to Theorem 3.1
#
# Subtract the scheme from the mild solution. The noise cancels *exactly* in the $N$ modes that are
# kept, and four kinds of term remain.
#
# 1. **The missing modes** of the initial data, the force and the noise. A function in $\dot H^s$ has a
#    tail of size $\lambda_{N+1}^{-s/2}$, so the spatial regularity gives the orders in space.
# 2. **Freezing $S$** over a step. For $u$ the bound on $\Delta S_2$ with $m = 1$ gives $k$ at once. For
#    $v$ the same argument on $\Delta S_4$ would lose a logarithm. So the proof splits off $F$ at the
#    final time, for which Lemma 4.3 gives $k$, and the Hölder continuity of the rest tames the singularity.
# 3. **Freezing $F(u)$** over a step. Naively this costs the Hölder exponent $\varrho/2$. But $S_2$ and
#    $S_4$ smooth, so the increment of $u$ is needed only in the weak norm of $\dot H^{-\delta}$. There
#    Proposition 4.1, with its largest $\delta$, gives $k^{\min(1+\gamma, 1)}$.
# 4. **Earlier errors** fed back through $F$. Since $F$ is Lipschitz, Gronwall's lemma absorbs them.
#
# Only the third term can bring the order in time below one. It rests on Proposition 4.1 at negative
# $\gamma$, which is just where we found it pessimistic. So we should expect AEE to beat its own
# theorem there, and the [next notebook](08_noise_and_dimension.ipynb) checks that.
