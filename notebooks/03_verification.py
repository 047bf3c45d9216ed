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
# # 3. Verification by quadrature and by sampling
#
# **Can the variances be trusted once they are evaluated in floating point?** We test three forms of
# them: the one **printed** in Section 3 of the paper, the **corrected** one of
# [notebook 2](02_covariance.ipynb), and the **stable** one behind `sdwe.convolution_covariance`
# (`sdwe_lib/coefficients.py`). The judges are numerical quadrature, high-precision arithmetic and
# simulated Brownian paths.

# %% tags=["parameters"]
samples = 100  # hundreds of Brownian paths in the sampling check
seed = 0  # seed of the random numbers

# %%
import mpmath as mp
import numpy as np
import pandas as pd
from scipy.integrate import quad_vec
from scipy.linalg import expm

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report

p = parameters.read("03_verification", globals())


# %% [markdown]
# ## The three forms
#
# Each returns $(\operatorname{Var}\eta, \operatorname{Var}\hat\eta)$ for unit noise and the paper's
# $\alpha = 1$. The first two differ only in their constant and their last term. They take their
# arithmetic as an argument, so that we can later run the same code with more digits.


# %%
def closed_form(lam, k, printed=False, sqrt=np.emath.sqrt, exp=np.exp):
    gap = sqrt(lam**2 - 4 * lam)
    fast, slow = (lam + gap) / 2, (lam - gap) / 2
    e_fast, e_slow, rise = exp(-2 * k * fast), exp(-2 * k * slow), 1 - exp(-lam * k)
    last_u, last_v = (
        (2 * (1 - exp(-2 * k * lam)), 2 * rise / lam) if printed else (2 * rise / lam, 2 * rise)
    )
    var_u = 0.5 - e_fast / (2 * fast) - e_slow / (2 * slow) - last_u
    var_v = lam / 2 - fast * e_fast / 2 - slow * e_slow / 2 - last_v
    return np.array([(var_u / gap**2).real, (var_v / gap**2).real])


forms = {
    "printed": lambda lam, k: closed_form(lam, k, printed=True),
    "corrected": closed_form,
    "stable": lambda lam, k: np.diag(sdwe.convolution_covariance(lam, 1, k)),
}


# %% [markdown]
# ## Quadrature
#
# The variances are integrals of $S_2^2$ and $S_4^2$. We take the integrands from SciPy's matrix
# exponential, so that this check shares nothing with any of the forms. Here is the first mode,
# $\lambda = \pi^2$, at the longest step in the paper.


# %%
def quadrature(lam, k):
    generator = np.array([[0, 1], [-lam, -lam]])
    scale = np.array([k**2, 1])  # so that both integrals get the same relative accuracy
    return scale * quad_vec(lambda s: expm(s * generator)[:, 1] ** 2 / scale, 0, k, epsrel=1e-12)[0]


values = {name: form(np.pi**2, 2**-3) for name, form in {"quadrature": quadrature, **forms}.items()}
assert np.allclose(
    [values["corrected"], values["stable"]], values["quadrature"], rtol=1e-10, atol=0
)
pd.DataFrame(values, index=["Var η", "Var η̂"]).T.map("{:.6e}".format)

# %% [markdown]
# Quadrature sides with the correction. The printed $\operatorname{Var}\hat\eta$ is too large by half.
# The printed $\operatorname{Var}\eta$ even has the wrong sign, and so it has for every mode of the paper's Figure 1.

# %%
negative = sum(forms["printed"]((j * np.pi) ** 2, 2**-14)[0] < 0 for j in range(1, 257))
print(f"At k = 2^-14 the printed Var η is negative for {negative} of 256 modes.")
assert negative == 256

# %% [markdown]
# ## A correct formula that fails
#
# Now shorten the step. The terms of the corrected $\operatorname{Var}\eta$ are of size one, but their
# sum is of size $k^3$. Rounding errors of $10^{-16}$ should therefore swamp it once $k^3$ is that
# small, near $k = 2^{-18}$.

# %%
rows = {}
for power in (4, 14, 22):
    exact = quadrature(np.pi**2, 2.0**-power)[0]
    error = {
        name: abs(forms[name](np.pi**2, 2.0**-power)[0] / exact - 1)
        for name in ("corrected", "stable")
    }
    rows[f"k = 2^-{power}"] = {
        name: "ten digits" if e < 1e-10 else "some digits" if e < 0.1 else "no digit"
        for name, e in error.items()
    }
assert rows["k = 2^-22"] == {"corrected": "no digit", "stable": "ten digits"}
pd.DataFrame(rows).T


# %% [markdown]
# ## The stable form
#
# The library avoids the subtraction altogether. It halves the step until
# $(\alpha\lambda + \sqrt\lambda)h \le 1$. On such a step $S_2$ and $S_4$ equal their Taylor
# polynomials to rounding, and a Gauss rule integrates their squares as a sum of positive terms.
#
# Then it doubles the step again. The noise of two half steps is that of the first, carried forward by
# $S(h)$, plus that of the second. They are independent, so the covariance matrices obey
#
# $$
# C(2h) = S(h)\,C(h)\,S(h)^\top + C(h). \tag{1}
# $$
#
# This adds two positive semidefinite matrices, and no variance can cancel. The same recipe serves
# all three regimes, and it never divides by the gap between the roots.
#
# To map the digits that each form keeps, we compare with the corrected form in 80-digit arithmetic.
# Each cell shows the worse of the two variances, at the worst of a few nearby points.


# %%
def digits(lam, k):
    kept = dict.fromkeys(forms, 16.0)
    for shift in (1.0, 1.13, 1.31, 1.57):
        with mp.workdps(80):
            exact = closed_form(mp.mpf(lam * shift), mp.mpf(k), sqrt=mp.sqrt, exp=mp.exp).astype(
                float
            )
        for name, form in forms.items():
            with np.errstate(all="ignore"):
                error = np.nan_to_num(abs(form(lam * shift, k) / exact - 1).max(), nan=1)
            kept[name] = min(kept[name], -np.log10(np.clip(error, 1e-16, 1)))
    return kept


grid = [(lam, k) for lam in np.logspace(-2, 10, 19) for k in np.logspace(-9, 1, 16)]
kept = pd.DataFrame([{"eigenvalue": lam, "step": k, **digits(lam, k)} for lam, k in grid])
assert kept["stable"].min() > 10 and kept["corrected"].min() < 1

# %%
figure, axes = report.panels(3, sharey=True)
for name, ax in zip(forms, axes, strict=True):
    cells = kept.pivot(index="step", columns="eigenvalue", values=name)
    image = ax.pcolormesh(
        np.log10(cells.columns), np.log10(cells.index), cells, vmin=0, vmax=16, cmap="cividis"
    )
    box = np.log10([np.pi**2, (256 * np.pi) ** 2, 2**-14, 2**-3])
    ax.plot(box[[0, 1, 1, 0, 0]], box[[2, 2, 3, 3, 2]], color="#D55E00")
    ax.set(title=name, xlabel=r"$\log_{10}\lambda$")
axes[0].set_ylabel(r"$\log_{10} k$")
figure.colorbar(image, label="correct digits")
report.save(figure, "covariance_digits", kept.round(dict.fromkeys(forms, 1)), p, tolerance=3)

# %% [markdown]
# The rectangle marks the modes and steps of the paper's experiments. The printed form is wrong
# throughout it. The corrected form loses digits towards short steps, and also towards large
# $\lambda$, where the quadratic formula spoils the small root. The stable form is accurate everywhere.
#
# ## Sampling
#
# So far we have trusted the Itô isometry. The last check does without it. We simulate the first
# mode's differential equation over one step, by the Euler–Maruyama method with many small substeps,
# and look at the cloud of end points. It should fill the ellipse that the covariance predicts.

# %%
lam, k, substeps, paths = np.pi**2, 2**-3, 2048, 100 * p.samples
rng, h = np.random.default_rng(p.seed), k / substeps
u, v = np.zeros((2, paths))
for _ in range(substeps):
    u, v = u + h * v, v - h * lam * (u + v) + np.sqrt(h) * rng.standard_normal(paths)

products = np.array([u * u, u * v, v * v])
covariance = sdwe.convolution_covariance(lam, 1, k)
sampled = pd.DataFrame(
    {"entry": ["Var η", "Cov", "Var η̂"], "stable": covariance[np.triu_indices(2)]}
)
sampled["sampled"], sampled["standard error"] = (
    products.mean(axis=1),
    products.std(axis=1) / np.sqrt(paths),
)
allowed = 6 * sampled["standard error"] + lam * h * sampled["stable"]  # the second is Euler's bias
assert (abs(sampled["sampled"] - sampled["stable"]) < allowed).all()
sampled.set_index("entry").map("{:.3e}".format)

# %%
angle = np.linspace(0, 2 * np.pi, 200)
radius = np.sqrt(-2 * np.log(0.05))  # a standard Gaussian pair lies within it 95% of the time
ellipse = radius * np.linalg.cholesky(covariance) @ [np.cos(angle), np.sin(angle)]
figure, ax = report.panels()
ax.plot(u[:1500], v[:1500], ".", markersize=2, color="0.5", label="simulated")
ax.plot(*ellipse, label="predicted 95% region")
ax.set(xlabel=r"$\eta$", ylabel=r"$\hat\eta$")
figure.legend(loc="outside lower center", ncols=2)
report.save(figure, "covariance_sampling", sampled, p)

# %% [markdown]
# The samples agree with the stable form within their standard errors. The tilt of the ellipse is the
# correlation: a mode that ends the step moving upwards has probably moved upwards. To draw the pair,
# the library multiplies two independent normals by a Cholesky factor of this matrix, just as we
# mapped the circle to the ellipse.
#
# With $S(k)$ and the noise in hand, we can [take a step](04_scheme.ipynb).
