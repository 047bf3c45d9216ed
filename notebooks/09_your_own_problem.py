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
# # 9. Your own problem
#
# **What does *my* equation do, and can I trust the picture?** This notebook is a template for
#
# $$
# u_{tt} = \Delta u + \alpha\Delta u_t + f(x, u) + \dot W
# $$
#
# on an interval, a rectangle or a cuboid, with $u = 0$ on the boundary. It calls `sdwe.solve`, draws
# the result and checks the resolution. Edit the next cell, or leave the notebook alone and write the
# values that differ into a file:
#
# ```
# make run PARAMS=examples/sine_gordon.yml
# make run PARAMS=examples/membrane.yml
# ```
#
# Each run gets a folder under `results/`, with the pictures, an animation and a netCDF file. The
# defaults below are the paper's test. [The parameters page](../docs/parameters.md) describes formulas.

# %% tags=["parameters"]
sides = [1]  # side lengths of the box; one, two or three
alpha = 1.0  # strength of the damping
f = "(1-u)/(1+u^2)"  # force, a formula in x, y, z and u
u0 = "0"  # initial displacement, a formula in x, y and z
v0 = "0"  # initial velocity, likewise
noise_amplitude = 1.0  # 0 switches the noise off
noise_exponent = 0.0  # s in the covariance A^(-s); 0 is white, larger is smoother
final_time = 1.0  # end of the run
modes = [32]  # modes on each axis; one count, or one for each axis
step = "2^-7"  # time step; it must divide final_time
scheme = "aee"  # aee, lie, etd1 or etd2
frames = 65  # how many times to store
samples = 100  # sample paths
seed = 0  # seed of the random numbers
workers = 0  # cores to use; 0 means all
scheduler = ""  # address of a Dask scheduler; empty means this machine

# %%
import numpy as np
import pandas as pd

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters, report
from sdwe_lib.notebook.parameters import at_least, list_of, non_negative, number, positive, text

p = parameters.read(
    "09_your_own_problem", globals(),
    sides=list_of(positive), alpha=non_negative, f=text, u0=text, v0=text,
    noise_amplitude=non_negative, noise_exponent=number, final_time=positive,
    modes=list_of(at_least(2)), step=positive, scheme=parameters.scheme,
    frames=at_least(2), samples=at_least(1),
)  # fmt: skip

# %% [markdown]
# ## The problem
#
# The formulas become NumPy functions. In a program of your own you would pass functions directly,
# and then the domain could also be a mesh and the noise a kernel, as in [notebook 11](11_any_domain.ipynb).

# %%
d = len(p.sides)
problem = sdwe.Problem(
    domain=sdwe.Box(*p.sides),
    alpha=p.alpha,
    f=parameters.function("f", p.f, d, of_u=True),
    noise=sdwe.PowerNoise(p.noise_exponent, p.noise_amplitude) if p.noise_amplitude else None,
    u0=parameters.function("u0", p.u0, d),
    v0=parameters.function("v0", p.v0, d),
    final_time=p.final_time,
)
counts = np.array(problem.domain.basis(p.modes * d if len(p.modes) == 1 else p.modes).modes)
n_steps = max(1, round(p.final_time / p.step))
if not np.isclose(n_steps * p.step, p.final_time, rtol=1e-9, atol=0):
    raise ValueError(
        f"step must divide final_time; the nearest that does is {p.final_time:.12g}/{n_steps}"
    )

# %% [markdown]
# The regularity $\gamma$ of the noise tells us beforehand which fields can converge as modes are added:
# $u$ needs $\gamma > -1$ and $v$ needs $\gamma > 0$.

# %%
if problem.noise:
    gamma = problem.noise.regularity(d)
    print(f"The noise has γ = {gamma:g}.")
    for field, least in (("u", -1), ("v", 0)):
        print(
            f"{field} is in L²."
            if gamma > least
            else f"{field} is NOT in L²: raise noise_exponent."
        )

# %% [markdown]
# ## The solution
#
# We keep evenly spread frames, and draw the first sample beside the statistics of all. In 2D and 3D
# the curves follow the middle line of the box, and in 3D the snapshots show its middle plane.

# %%
kept = np.linspace(0, n_steps, min(p.frames, n_steps + 1)).round() * p.final_time / n_steps
run = sdwe.solve(problem, counts, n_steps, scheme=p.scheme, times=kept, **p.sampling)
if folder := report.output_folder():
    run.to_netcdf(folder / "solution.nc")

# %%
figure, axes = report.panels(3, 2, height=2.9)
sdwe.plot_space_time(run, ax=axes[0, 0])
sdwe.plot_band(run, ax=axes[0, 1])
energy = sdwe.energy(run).mean("sample")
axes[0, 2].plot(run.time, energy)
axes[0, 2].set(xlabel="$t$", ylabel="mean elastic and kinetic energy")
for fraction, ax in zip((0.1, 0.4, 1), axes[1], strict=True):
    sdwe.plot_snapshot(run, time=run.time.values[int(fraction * (len(kept) - 1))], ax=ax)
size = np.sqrt((sdwe.norm(run) ** 2).mean("sample"))
report.save(figure, "solution", report.tidy(size.assign(energy=energy)), p)

# %%
if folder:
    figure, ax = report.panels()
    sdwe.animate(run.isel(time=slice(0, None, 1 + len(kept) // 40)), ax=ax).save(
        folder / "solution.gif", "pillow", dpi=70
    )
    report.plt.close(figure)

# %% [markdown]
# ## Can it be trusted?
#
# A few samples are enough to judge the resolution. For the step, we compare your step and half of it
# with a second-order run eight times finer, on the same Brownian path. For the modes, we compare half
# of your modes with all of them. For an order $r$ in space, that distance is $\sqrt{4^r - 1}$ times
# the true error, so we enlarge it where rough noise makes $r < 1/2$. Both errors are taken at the final
# time, relative to the largest size of the field during the run.

# %%
few = p.sampling | {"samples": min(p.samples, 10)}
in_time = sdwe.time_convergence(
    problem,
    counts,
    [n_steps, 2 * n_steps],
    8 * n_steps,
    schemes=p.scheme,
    reference_scheme="etd2",
    **few,
)
in_space = sdwe.space_convergence(problem, [counts // 2], counts, n_steps, schemes=p.scheme, **few)

margin = np.ones(2)
if problem.noise:
    orders = np.nan_to_num(list(problem.noise.predicted_orders(d)["space"].values()))
    with np.errstate(divide="ignore"):  # a field that is not in L² has an infinite error
        margin = np.maximum(1, 1 / np.sqrt(4**orders - 1))
scale = np.maximum(size.max().to_dataarray().values, 1e-300)
verdict = pd.DataFrame(
    {"step": in_time.error[0, :, 0] / scale, "modes": margin * in_space.error[0, :, 0] / scale},
    index=["u", "v"],
)
verdict.map(lambda e: "rounding" if e < 1e-11 else f"{e:.2%}" if e > 1e-3 else f"{e:.1e}")

# %%
figure, ax = report.panels(height=4)
sdwe.plot_convergence(in_time, slopes=[2 if p.scheme == "etd2" else 1], ax=ax)
ax.set_title(f"relative error in $u$: {verdict.step.u:.1e} (step), {verdict.modes.u:.1e} (modes)")
report.save(figure, "step_size_check", report.errors({"step size": in_time}, "check"), p)

if verdict.loc["u"].max() < 0.01:
    print("The displacement is resolved to better than 1%.")
else:
    print(
        "To resolve u better,",
        "halve the step." if verdict.step.u > verdict.modes.u else "double the modes.",
    )

# %% [markdown]
# If the error in the step is the larger one, try `scheme: etd2` before you shorten the step. The
# [next notebook](10_second_order.ipynb) shows why. If $f = 0$, the exponential schemes are exact, and the
# last figure shows only rounding errors.
#
# To work on with a stored result, open it with `xarray.load_dataset`. It knows its own domain, so
# `sdwe.to_grid` and the plots accept it as it is.
