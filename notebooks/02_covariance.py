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
# # 2. The covariance of the noise
#
# **What does the noise add to a mode in one time step?** It adds a Gaussian pair whose covariance
# can be written down, and sampling that pair exactly is what "accelerates" the scheme. This notebook
# derives the covariance and compares it with Section 3 of the paper, where two of the three formulas
# are misprinted. It builds on [notebook 1](01_semigroup.ipynb), and checks
# `sdwe.convolution_covariance` at the end.

# %% tags=["parameters"]
alpha = 1.0  # damping in the figure

# %%
import numpy as np
import sympy as sp
from IPython.display import Markdown

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("02_covariance", globals(), alpha=parameters.positive)

# %% [markdown]
# ## Two stochastic integrals
#
# Suppose that the noise's covariance operator shares its eigenfunctions with $A$, so that
# $Q\phi_j = q_j\phi_j$. (The paper writes $\gamma_j$ for $q_j$.) Then
# $W = \sum_j \sqrt{q_j}\,\beta_j\phi_j$ with independent Brownian motions $\beta_j$, and each mode
# has a noise of its own.
#
# The noise kicks the velocity. A kick $d\beta(s)$ at time $s$ has become $S_2(k-s)\,d\beta(s)$ in
# displacement and $S_4(k-s)\,d\beta(s)$ in velocity by the end of a step of length $k$. Adding up
# the kicks gives the *stochastic convolutions*
#
# $$
# \eta = \sqrt q\int_0^k S_2(k-s)\,d\beta(s), \qquad
# \hat\eta = \sqrt q\int_0^k S_4(k-s)\,d\beta(s). \tag{1}
# $$
#
# Their integrands are deterministic, so they are jointly Gaussian with mean zero. Different modes
# and different steps are independent, but $\eta$ and $\hat\eta$ are not, since they share $\beta$.
#
# ## The Itô isometry
#
# For deterministic $g$ and $h$, the isometry says that
# $\mathbf E\left[\int g\,d\beta\int h\,d\beta\right] = \int gh\,ds$. Everything is proportional to
# $q$, so we set $q = 1$. After substituting $s$ for $k - s$,
#
# $$
# \operatorname{Var}\eta = \int_0^k S_2^2\,ds, \qquad
# \operatorname{Cov}(\eta, \hat\eta) = \int_0^k S_2S_4\,ds, \qquad
# \operatorname{Var}\hat\eta = \int_0^k S_4^2\,ds. \tag{2}
# $$
#
# **The covariance** takes one line. Since $S_4 = \dot S_2$ and $S_2(0) = 0$, it is $S_2(k)^2/2$.
#
# **The displacement.** Square $S_2$, and use $\lambda^+ + \lambda^- = \alpha\lambda$ in the cross term:
#
# $$
# D^2S_2^2 = e^{-2\lambda^+s} + e^{-2\lambda^-s} - 2e^{-\alpha\lambda s}.
# $$
#
# Each exponential integrates to $(1 - e^{-zk})/z$. The constants from the first two combine to
# $\frac1{2\lambda^+} + \frac1{2\lambda^-} = \frac{\alpha\lambda}{2\lambda} = \frac\alpha2$, so
#
# $$
# D^2\operatorname{Var}\eta = \frac\alpha2 - \frac{e^{-2k\lambda^+}}{2\lambda^+}
# - \frac{e^{-2k\lambda^-}}{2\lambda^-} - \frac{2}{\alpha\lambda}\left(1 - e^{-\alpha\lambda k}\right). \tag{3}
# $$
#
# **The velocity.** Each exponential now carries its root, and the cross term carries
# $\lambda^+\lambda^- = \lambda$:
#
# $$
# D^2S_4^2 = (\lambda^+)^2e^{-2\lambda^+s} + (\lambda^-)^2e^{-2\lambda^-s} - 2\lambda e^{-\alpha\lambda s}.
# $$
#
# This time the constants add up to $(\lambda^+ + \lambda^-)/2 = \alpha\lambda/2$, so
#
# $$
# D^2\operatorname{Var}\hat\eta = \frac{\alpha\lambda}2 - \frac{\lambda^+e^{-2k\lambda^+}}{2}
# - \frac{\lambda^-e^{-2k\lambda^-}}{2} - \frac{2}{\alpha}\left(1 - e^{-\alpha\lambda k}\right). \tag{4}
# $$
#
# ## Confirmation by computer algebra
#
# We enter these results as lists of terms, all times $D^2$, and let SymPy integrate (2) for itself.

# %%
s, k, a, lam, fast, slow = sp.symbols(r"s k alpha lambda \lambda^+ \lambda^-", positive=True)
e_fast, e_slow, e_both = sp.exp(-2 * k * fast), sp.exp(-2 * k * slow), sp.exp(-a * lam * k)
derived = {
    "u": [a / 2, -e_fast / (2 * fast), -e_slow / (2 * slow), -2 / (a * lam) * (1 - e_both)],
    "v": [a * lam / 2, -fast * e_fast / 2, -slow * e_slow / 2, -2 / a * (1 - e_both)],
    "uv": [e_fast / 2, e_slow / 2, -e_both],
}


def in_roots(terms):
    return sum(terms).subs({a: 1 / fast + 1 / slow, lam: fast * slow})


# %%
s2 = sp.exp(-slow * s) - sp.exp(-fast * s)
integrands = {"u": s2**2, "v": s2.diff(s) ** 2, "uv": s2 * s2.diff(s)}
for name, integrand in integrands.items():
    integral = sp.integrate(sp.expand(integrand), (s, 0, k))
    assert sp.simplify(sp.expand(integral - in_roots(derived[name]))) == 0
print("All three formulas are confirmed.")

# %% [markdown]
# ## Beside the printed formulas
#
# Here is what Section 3 of the paper prints, in the same order of terms.

# %%
printed = {
    "u": [a / 2, -e_fast / (2 * fast), -e_slow / (2 * slow), -2 / a * (1 - sp.exp(-2 * k * lam))],
    "v": [lam / 2, -fast * e_fast / 2, -slow * e_slow / 2, -2 / (a * lam) * (1 - e_both)],
    "uv": [e_fast / 2, e_slow / 2, -e_both],
}
titles = {"u": r"Var $\eta$", "v": r"Var $\hat\eta$", "uv": "Cov"}
lines, wrong = ["| | term | derived | printed | |", "|---|---|---|---|---|"], []
for name, title in titles.items():
    for n, pair in enumerate(zip(derived[name], printed[name], strict=True), start=1):
        same = sp.simplify(pair[0] - pair[1]) == 0
        wrong += [] if same else [(name, n)]
        cells = [rf"$\displaystyle {sp.latex(term)}$" for term in pair]
        lines.append(
            f"| {title} | {n} | {' | '.join(cells)} | {'same' if same else '**differs**'} |"
        )
assert wrong == [("u", 4), ("v", 1), ("v", 4)]
Markdown("\n".join(lines))

# %% [markdown]
# The covariance is right, and three terms of the variances are wrong. The factors $2/\alpha$ and
# $2/(\alpha\lambda)$ have changed places, one exponent has $2$ in place of $\alpha$, and one constant
# has lost its $\alpha$. The swap does not go away for $\alpha = 1$.
#
# No integration is needed to see that something is amiss. Over a very short step the mode has no
# time to react, so $\hat\eta$ is a Brownian increment and $\eta$ is its integral. The variances must
# start as $k$ and $k^3/3$. Here are the leading terms, for $\alpha = 1$ and the roots $3$ and $3/2$.

# %%
example = {fast: 3, slow: sp.Rational(3, 2)}


def leading(terms):
    variance = (in_roots(terms) / (fast - slow) ** 2).subs(example)
    return sp.series(variance, k, 0, 4).removeO().as_leading_term(k)


for name in "uv":
    print(f"{name}: derived {leading(derived[name])}, printed {leading(printed[name])}")
assert (leading(derived["u"]), leading(derived["v"])) == (k**3 / 3, k)
assert leading(printed["u"]).subs(k, 1) < 0

# %% [markdown]
# The printed variance of $\eta$ starts out *negative*, so the paper's formulas cannot be the ones
# behind its figures. The theorems do not use them and are unaffected.
#
# ## What the variances look like
#
# For $\alpha\lambda k \ll 1$ we have just found $k^3/3$ and $k$. For a high mode, with
# $\alpha\lambda k \gg 1$, the velocity reaches its equilibrium variance $1/(2\alpha\lambda)$ within
# the step, while the displacement diffuses with variance $k/(\alpha\lambda)^2$. The figure should
# show a plateau, a bend at $\alpha\lambda k = 1$, and then the slopes $-2$ and $-1$.

# %%
eigenvalues = np.geomspace(1e-3, 1e5, 81) * 2**10 / p.alpha**2
figure, axes = report.panels(2)
table = {"eigenvalue": eigenvalues}
for power in (10, 14, 18):
    covariance = sdwe.convolution_covariance(eigenvalues, p.alpha, p.alpha * 2.0**-power)
    for i, (name, ax) in enumerate(zip("uv", axes, strict=True)):
        table[f"{name} {power}"] = covariance[:, i, i]
        ax.loglog(eigenvalues, covariance[:, i, i], label=rf"$k/\alpha = 2^{{-{power}}}$")
        ax.set(xlabel=r"$\lambda$", ylabel=titles[name])
axes[0].legend()
report.save(figure, "noise_variances", table, p)

step, top = p.alpha * 2.0**-10, p.alpha * eigenvalues[-1]
assert np.allclose([table["u 10"][0], table["v 10"][0]], [step**3 / 3, step], rtol=0.01, atol=0)
assert np.allclose([table["u 10"][-1], table["v 10"][-1]], [step / top**2, 0.5 / top], 0.01, 0)

# %% [markdown]
# On the right, the curves merge: a high mode's velocity forgets its past within one step, whatever
# the step. A scheme that sees only the increment $\beta(k) - \beta(0)$ cannot know that velocity,
# because it is decided by the last moments of the step. Sampling (1) exactly removes this obstacle.
#
# Formulas (3) and (4) are correct. [Next](03_verification.ipynb) we find that they are still not fit
# to compute with.
