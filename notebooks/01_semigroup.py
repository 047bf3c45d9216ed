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
# # 1. The semigroup
#
# **How does one mode of the strongly damped wave equation move when nothing drives it?**
# The answer is a $2\times2$ matrix $S(t)$, and the scheme, the noise and the proofs are all built
# from it. This notebook covers Section 2 of the paper. It needs only linear ODEs, and it uses
# `sdwe.semigroup` from `sdwe_lib/coefficients.py`.

# %% tags=["parameters"]
alpha = 1.0  # damping in the last figure

# %%
import numpy as np
import pandas as pd
import sympy as sp
from scipy.linalg import expm

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("01_semigroup", globals(), alpha=parameters.positive)

# %% [markdown]
# ## From a PDE to a 2×2 system
#
# Without force and noise the equation is $u_{tt} + \alpha A u_t + A u = 0$, where $A = -\Delta$
# with $u = 0$ on the boundary. The damping is called *strong* because it acts through $A$: it
# resists the rate of strain, as in a viscoelastic material, and so it hits fine detail hardest.
#
# The operator $A$ has orthonormal eigenfunctions $\phi_j$ with eigenvalues $\lambda_j > 0$. On the
# unit interval they are $\sqrt2\sin j\pi x$ and $(j\pi)^2$. Expanded in them, the equation falls
# apart into independent oscillators. We follow one, drop its index, and write $v = \dot u$:
#
# $$
# \frac{d}{dt}\begin{pmatrix}u\\ v\end{pmatrix} = -\mathcal A\begin{pmatrix}u\\ v\end{pmatrix},
# \qquad \mathcal A = \begin{pmatrix}0 & -1\\ \lambda & \alpha\lambda\end{pmatrix},
# \qquad S(t) = e^{-t\mathcal A} = \begin{pmatrix}S_1 & S_2\\ S_3 & S_4\end{pmatrix}. \tag{1}
# $$
#
# The first column is the motion after a unit displacement. The second is the motion after a unit
# kick, and it is the one through which force and noise will act.
#
# ## The roots
#
# Trying $u = e^{-zt}$ gives $z^2 - \alpha\lambda z + \lambda = 0$, with the roots
#
# $$
# \lambda^\pm = \frac{\alpha\lambda \pm D}{2}, \qquad D = \sqrt{\alpha^2\lambda^2 - 4\lambda},
# \qquad \lambda^+ + \lambda^- = \alpha\lambda, \qquad \lambda^+\lambda^- = \lambda. \tag{2}
# $$
#
# Only one combination of the two exponentials starts at $0$ with slope $1$, and that is $S_2$. The
# other entries follow from it, because the second row of $S$ is the derivative of the first and
# because $S$ commutes with $\mathcal A$:
#
# $$
# S_2 = \frac{e^{-\lambda^- t} - e^{-\lambda^+ t}}{D}, \qquad S_4 = \dot S_2, \qquad
# S_3 = -\lambda S_2, \qquad S_1 = S_4 + \alpha\lambda S_2. \tag{3}
# $$
#
# SymPy writes the four entries out, here times $D$, and confirms that they solve (1).

# %%
t, fast, slow = sp.symbols(r"t \lambda^+ \lambda^-", positive=True)
s2 = (sp.exp(-slow * t) - sp.exp(-fast * t)) / (fast - slow)
S = sp.Matrix([[s2.diff(t) + (fast + slow) * s2, s2], [-fast * slow * s2, s2.diff(t)]])
A = sp.Matrix([[0, -1], [fast * slow, fast + slow]])

assert sp.simplify(S.diff(t) + A * S).is_zero_matrix
assert sp.simplify(S.subs(t, 0)) == sp.eye(2)
((fast - slow) * S).applyfunc(lambda entry: sp.expand(sp.cancel(entry)))

# %% [markdown]
# These are the paper's $\mathcal S_1, \dots, \mathcal S_4$.
#
# ## Three regimes
#
# The sign of $D^2$ decides the character of a mode. For $\alpha^2\lambda < 4$ the roots are complex
# and the mode **oscillates**. For $\alpha^2\lambda > 4$ they are real and it is **overdamped**. In
# between lies the **critical** case, where (3) reads $0/0$ and has the limit
# $S_2 = t e^{-\alpha\lambda t/2}$.
#
# The paper's test has $\alpha = 1$ and $\lambda \ge \pi^2$, so it meets only the overdamped case.
# The figure shows the first mode of the unit interval in all three. We expect a decaying wave, then
# the quickest return to rest without a swing, then a slow creep.

# %%
times = np.linspace(0, 4, 161)
regimes = {"oscillating": 0.1, "critical": 2 / np.pi, "overdamped": 2.0}
figure, axes = report.panels(2)
table = {"t": times}
for name, damping in regimes.items():
    flow = sdwe.semigroup(np.pi**2, damping, times)
    for column, ax in enumerate(axes):
        table[f"S{column + 1} {name}"] = flow[:, 0, column]
        ax.plot(times, flow[:, 0, column], label=rf"{name}, $\alpha = {damping:.2f}$")
axes[0].set(xlabel="$t$", ylabel="$S_1(t)$", title="after a unit displacement")
axes[1].set(xlabel="$t$", ylabel="$S_2(t)$", title="after a unit kick")
figure.legend(handles=axes[0].lines, loc="outside lower center", ncols=3)
report.save(figure, "semigroup_regimes", table, p, tolerance=1e-12)

# %% [markdown]
# Beyond the critical value, more damping makes the return *slower*. That holds the key to the whole
# equation. Since every mode with a large $\lambda$ is overdamped, (2) gives
#
# $$
# \lambda^+ \approx \alpha\lambda, \qquad \lambda^- \approx \frac1\alpha
# \qquad (\lambda\to\infty). \tag{4}
# $$
#
# So one decay rate should grow like that of the heat equation, and the other should level off. We
# compute the rates as eigenvalues of $\mathcal A$, and beside them the response $\lambda S_2(t)$.

# %%
lam = np.geomspace(0.1, 1e4, 151) / p.alpha**2
rates = np.sort([np.linalg.eigvals([[0, -1], [x, p.alpha * x]]).real for x in lam])
figure, (left, right) = report.panels(2)
left.loglog(lam, rates[:, ::-1], label=[r"Re $\lambda^+$", r"Re $\lambda^-$"])
left.set(xlabel=r"$\lambda$", ylabel="decay rate")
table = {"eigenvalue": lam, "slow": rates[:, 0], "fast": rates[:, 1]}
for moment in p.alpha * np.array([0.001, 0.03, 1]):
    table[f"response at {moment:g}"] = response = (
        lam * sdwe.semigroup(lam, p.alpha, moment)[:, 0, 1]
    )
    right.loglog(lam, response, label=f"$t = {moment:g}$")
right.set(xlabel=r"$\lambda$", ylabel=r"$\lambda S_2(t)$")
left.legend(), right.legend()
report.save(figure, "semigroup_roots", table, p)

assert np.allclose(rates[-1], [1 / p.alpha, p.alpha * lam[-1]], rtol=1e-3)
assert np.isclose(response[-1], np.exp(-1) / p.alpha, rtol=1e-3)


# %% [markdown]
# The two rates part at $\lambda = 4/\alpha^2$. The fast one makes the system stiff: an explicit
# method needs a step below $2/(\alpha\lambda_N)$. The slow one means that roughness in the initial
# displacement is never smoothed away.
#
# On the right, $\lambda S_2$ stays bounded. A kick therefore reaches the displacement divided by
# $\lambda$, which is a gain of two derivatives. This is why $u$ is a function even under white noise
# in three dimensions.
#
# ## Evaluating it
#
# Formula (3) is a poor recipe for a computer. It divides by $D$, which may vanish, and for large
# $\lambda$ the root $\lambda^-$ is the difference of two huge numbers. The library takes
# $\lambda^- = \lambda/\lambda^+$ instead, and evaluates
#
# $$
# S_2 = t e^{-\lambda^- t}\,\frac{1 - e^{-Dt}}{Dt} \quad\text{or}\quad
# S_2 = e^{-\alpha\lambda t/2}\,\frac{\sin\omega t}{\omega}, \qquad \omega = |D|/2, \tag{5}
# $$
#
# for real and for complex roots. Both fractions have accurate implementations near zero. As an
# independent check we use SciPy's matrix exponential, which knows nothing of roots, and we let a
# literal transcription of (3) compete.


# %%
def literal(lam, alpha, t):
    gap = np.sqrt(np.complex128((alpha * lam) ** 2 - 4 * lam))
    with np.errstate(all="ignore"):
        return (np.exp((gap - alpha * lam) * t / 2) - np.exp(-(gap + alpha * lam) * t / 2)) / gap


cases = {
    "undamped": (100.0, 0.0, 1.0),
    "oscillating": (100.0, 0.05, 1.0),
    "critical": (4.0, 1.0, 1.0),
    "nearly critical, short step": (4.0, 1 + 1e-13, 1e-6),
    "overdamped": (1e4, 1.0, 0.1),
}
rows = {}
for name, (x, damping, moment) in cases.items():
    exact = expm(moment * np.array([[0, 1], [-x, -damping * x]]))
    rows[name] = {
        "library": np.allclose(sdwe.semigroup(x, damping, moment), exact, rtol=1e-10, atol=0),
        "formula (3)": np.isclose(literal(x, damping, moment), exact[0, 1], rtol=1e-10, atol=0),
    }
assert all(row["library"] for row in rows.values())
pd.DataFrame(rows).T.rename_axis(columns="ten digits?")

# %% [markdown]
# The library keeps ten digits in each regime, and the literal formula fails at and near the critical
# case. The test suite extends this check, with 150-digit arithmetic, to $\lambda$ up to $10^{10}$.
#
# [Next](02_covariance.ipynb) we drive the mode with noise.
