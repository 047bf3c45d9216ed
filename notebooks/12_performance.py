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
# # 12. Performance
#
# **How fast is the solver, against what a user would write, against the limit that its ingredients set,
# and against general-purpose packages?** `make bench` runs this notebook. Timings belong to one machine
# and one moment, so every comparison is a ratio from within this run. Timings are reported beside their
# targets and never asserted. What is asserted is that the rivals solve the same problem.

# %% tags=["parameters"]
size = "full"  # full, or tiny to check only that everything runs
seed = 0  # seed of the random numbers
workers = 2  # cores for every contestant

# %%
import multiprocessing
import platform
import subprocess
import sys
import time
import tracemalloc
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from dataclasses import replace
from importlib.metadata import version

import numba
import numpy as np
import pandas as pd
from scipy import fft, fftpack

import sdwe_lib as sdwe
from sdwe_lib.notebook import parameters

p = parameters.read("12_performance", globals(), size=parameters.one_of("full", "tiny"))
full, cores = p.size == "full", p.sampling["workers"] or multiprocessing.cpu_count()
paper = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
print(f"{cores} cores, {platform.machine()}, Python {platform.python_version()}")
print(
    ", ".join(
        f"{name} {version(name)}"
        for name in ("numpy", "scipy", "numba", "diffrax", "jax", "py-pde")
    )
)

# %% [markdown]
# ## How we time
#
# The speed of a shared machine drifts. So the contestants take turns, after one round to warm up, and
# we quote the median of the ratios within a round.


# %%
def race(rounds, **contestants):
    """Seconds taken, with a row for each round and a column for each contestant."""
    rows = []
    for _ in range(1 + (rounds if full else 1)):
        rows.append({})
        for name, run in contestants.items():
            start = time.perf_counter()
            run()
            rows[-1][name] = time.perf_counter() - start
    return pd.DataFrame(rows[1:])


results = []


def record(measure, value, bound, target):
    met = value >= target if bound == "≥" else value <= target
    results.append(
        (
            measure,
            f"{value:.3g}" if value < 1000 else f"{value:.0f}",
            f"{bound} {target}",
            "met" if met else "MISSED",
        )
    )


def agree(ours, theirs):
    """Two sets of squared norms have the same mean, within five standard errors."""
    error = ours.std() * np.sqrt(1 / len(ours) + 1 / len(theirs))
    print(f"E‖u‖²: ours {ours.mean():.5f}, theirs {theirs.mean():.5f} ± {error:.5f}")
    assert abs(ours.mean() - theirs.mean()) < 5 * error


def squared_norms(run):
    return sdwe.norm(run).u.values.ravel() ** 2


# %% [markdown]
# ## Against a script, and against the floor
#
# The first rival is the script that a competent user would write: one process, NumPy batched over the
# samples, and SciPy's sine transform at a fast length near $3N/2$. We lend it our coefficients.

# %%
modes, steps, samples = (256, 2048, 100) if full else (96, 32, 20)


def script():
    j, k, cells = np.arange(1, modes + 1), 1 / steps, 3 * modes // 2
    (s1, s2), (s3, s4) = sdwe.semigroup((np.pi * j) ** 2, 1, k).transpose(1, 2, 0).copy()
    (a, _), (b, c) = (
        np.linalg.cholesky(sdwe.convolution_covariance((np.pi * j) ** 2, 1, k))
        .transpose(1, 2, 0)
        .copy()
    )
    constant = np.sqrt(8) / (np.pi * j) * (j % 2)  # the projection of f(0) = 1
    rng, (u, v) = np.random.default_rng(p.seed), np.zeros((2, samples, modes))
    for _ in range(steps):
        values = fft.dst(u / np.sqrt(2), type=1, n=cells - 1)
        force = (
            fft.dst(paper.f(None, values) - 1, type=1)[:, :modes] / (np.sqrt(2) * cells) + constant
        )
        first, second = rng.standard_normal((2, samples, modes))
        v += k * force
        u, v = s1 * u + s2 * v + a * first, s3 * u + s4 * v + b * first + c * second
    return (u**2).sum(axis=1)


def solve():
    return sdwe.solve(paper, modes, steps, samples=samples, **p.sampling)


agree(squared_norms(solve()), script())

# %% [markdown]
# The second is not a solver at all. The *floor* only draws the run's normals and does its transforms,
# in worker processes that are already running. We give it the quickest ingredients that we know:
# normals drawn in compiled code, our own midpoint transforms in place, and the best of several batch sizes.


# %%
@numba.njit
def fill(rng, out):
    for i in range(out.size):
        out[i] = rng.standard_normal()


def ingredients(batch, repeats):
    rng, normals = np.random.default_rng(p.seed), np.empty(2 * batch * modes)
    values = rng.random((batch, 3 * modes // 2))
    for _ in range(repeats):
        fill(rng, normals)
        fftpack.dst(values, 3, norm="ortho", overwrite_x=True)
        fftpack.dst(values, 2, norm="ortho", overwrite_x=True)


ingredients(1, 1)
with ProcessPoolExecutor(cores, multiprocessing.get_context("fork")) as pool:

    def floor(batch):
        return lambda: list(
            pool.map(ingredients, [batch] * cores, [steps * samples // (batch * cores)] * cores)
        )

    best = int(race(2, **{str(batch): floor(batch) for batch in (16, 32, 50)}).min().idxmin())
    times = race(15, script=script, solve=solve, floor=floor(best))

record("times faster than the script", (times.script / times.solve).median(), "≥", 3)
record("times slower than the floor", (times.solve / times.floor).median(), "≤", 1.3)
times.assign(
    **{"script / solve": times.script / times.solve, "solve / floor": times.solve / times.floor}
).describe().loc[["min", "50%", "max"]].round(2)

# %% [markdown]
# What lies between the solver and the floor is mostly $f$ itself, which the floor does not evaluate.
#
# ## Growth with the size of the problem
#
# A step costs $O(N\log N)$ in 1D, so ten times the steps, the samples or the modes should take about ten
# times as long. In 2D and 3D, an axis with few modes uses a dense quadrature matrix, whose cost for each
# mode grows with $N$.


# %%
def growth(d, small, large):
    problem = replace(paper, domain=sdwe.Box(*[1] * d))

    def run(modes, steps, samples):
        steps, samples = (steps, samples) if full else (2, 2)
        return lambda: sdwe.solve(problem, modes, steps, samples=samples, **p.sampling)

    times = race(3, small=run(*small), large=run(*large))
    return (times.large / times.small).median()


record("time, 10× the steps", growth(1, (256, 512, 100), (256, 5120, 100)), "≤", 12)
record("time, 10× the samples", growth(1, (256, 512, 100), (256, 512, 1000)), "≤", 12)
for d, few, many, rest in [
    (1, 256, 2560, (512, 100)),
    (2, 32, 101, (128, 32)),
    (2, 128, 405, (64, 8)),
    (3, 15, 32, (64, 8)),
    (3, 32, 69, (32, 4)),
]:
    record(
        f"time, 10× the modes in {d}D (N = {few} to {many})",
        growth(d, (few, *rest), (many, *rest)),
        "≤",
        15,
    )

# %% [markdown]
# Memory should not grow with the steps at all, and with the samples only by their errors, a few numbers
# each. We trace the peak of all arrays in a study on one core.


# %%
def peak(steps, samples):
    tracemalloc.start()
    sdwe.time_convergence(
        paper, modes, [4, 8], steps, schemes=["aee", "lie"], samples=samples, workers=1
    )
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 2**20


n = 1000 if full else 30
peak(16, n)
peaks = pd.Series(
    {"base": peak(32, n), "10× steps": peak(320, n), "10× samples": peak(32, 10 * n)}, name="MiB"
)
errors = 9 * n * 5 * 2 * 8 / 2**20  # the extra samples' errors: five levels and two fields
record("peak memory, 10× the steps", peaks["10× steps"] / peaks["base"], "≤", 1.1)
record(
    "peak memory less the errors, 10× the samples",
    (peaks["10× samples"] - errors) / peaks["base"],
    "≤",
    1.1,
)
peaks.round(2).to_frame().T

# %% [markdown]
# ## A small call in a new process
#
# Compiled code is cached on disk, and a small run starts no process. What remains is Python importing
# the libraries, and numba loading its cache.

# %%
small_call = """
import time
start = time.perf_counter()
import os, numba.core.event, sdwe_lib as sdwe
forks = []
os.register_at_fork(before=lambda: forks.append(1))
problem = sdwe.Problem(sdwe.Box(1), f=lambda x, u: (1 - u) / (1 + u**2), noise=sdwe.PowerNoise())
marks = [time.perf_counter()]
with numba.core.event.install_recorder("numba:compile") as compilations:
    for _ in range(2):
        sdwe.solve(problem, 32, 64)
        marks.append(time.perf_counter())
print(marks[0] - start, marks[1] - marks[0], marks[2] - marks[1], len(compilations.buffer) + len(forks))
"""
for _ in range(2):
    *seconds, waits = map(
        float, subprocess.check_output([sys.executable, "-c", small_call]).split()
    )
record("compilations and forks in a small call", waits, "≤", 0)
pd.DataFrame([seconds], ["seconds"], ["import", "first call", "second call"]).round(3)

# %% [markdown]
# ## A million samples on a thousand cores
#
# Samples are independent, so a cluster divides the time by its cores until something that is shared gives
# out. We estimate a 3D run with $32^3$ modes and 256 steps of `etd2` from measured costs: the time of a step
# on one core, and the bytes that travel with each task. This is arithmetic, and not a run on a cluster.


# %%
class Scales(Executor):
    """Weighs the first task, and ends the run there."""

    def submit(self, function, plan, block, initial):
        self.bytes, self.samples = len(plan) + initial.nbytes, len(block)
        future = Future()
        future.set_exception(InterruptedError())
        return future


cube, n = replace(paper, domain=sdwe.Box(1, 1, 1)), 32 if full else 4
times = race(
    3, **{str(m): lambda m=m: sdwe.solve(cube, n, m, scheme="etd2", workers=1) for m in (8, 72)}
)
per_sample = (times["72"] - times["8"]).median() / 64 * 256
try:
    sdwe.solve(cube, n, 256, scheme="etd2", samples=400, workers=1, executor=(scales := Scales()))
except InterruptedError:
    tasks = 1000 / (per_sample * scales.samples)

result = 2 * 8 * n**3
print(
    f"one sample: {per_sample:.2f} s; all: {1e6 * per_sample / 3600:.0f} core hours, or {1e3 * per_sample / 60:.0f} minutes"
)
print(
    f"tasks of {scales.samples} samples: {tasks:.0f} a second, sending {tasks * scales.bytes / 1e6:.0f} MB/s"
)
print(
    f"final states: {1e3 / per_sample * result / 1e6:.0f} MB/s, and {1e6 * result / 2**30:.0f} GiB in all"
)

# %% [markdown]
# The first limit is the **caller's memory**: `solve` returns every sample's final state, and refuses a
# request whose result does not fit. So run batches under different seeds, and reduce each before the next.
# A convergence study returns only a few numbers for each sample, and escapes this. The second limit is the
# caller's network link, since each task carries the coefficients out and its results back. At these rates
# a gigabit link is too slow and a ten-gigabit link is enough.
#
# ## Against general-purpose solvers
#
# Here the task is an accuracy: a displacement error from the time step of at most 10% of the spatial error
# at $N = 128$, for 100 samples. The spatial error is the tail of the exact linear moments, as in
# [notebook 5](05_spatial_convergence.ipynb). A study tells us how many steps each of our schemes needs.

# %%
modes, samples = (128, 100) if full else (8, 20)
tail = sdwe.linear_moments(replace(paper, f=None), 2**14).covariance.sel(field="u", other_field="u")
allowed = 0.1 * np.sqrt(tail[0, modes:].sum().item())
levels = [n for n in range(8, 7681) if 7680 % n == 0][:-3] if full else [8, 24, 384]
study = sdwe.time_convergence(
    paper,
    modes,
    levels,
    7680,
    schemes=["lie", "aee", "etd1", "etd2"],
    reference_scheme="etd2",
    samples=samples,
    **p.sampling,
).sel(field="u")

needed = {}
for scheme, error in study.error_high.to_pandas().iterrows():
    good = error.index[error <= allowed]
    # Past the finest level, extrapolate at first order.
    needed[scheme] = int(good[0] if len(good) else error.index[-1] * error.iloc[-1] / allowed)
runs = {
    s: lambda s=s: sdwe.solve(paper, modes, needed[s], samples=samples, scheme=s, **p.sampling)
    for s in needed
}
own = race(1, **runs).median()
ours = squared_norms(
    sdwe.solve(paper, modes, needed["etd2"], samples=40 * samples, scheme="etd2", **p.sampling)
)
print(f"allowed error: {allowed:.1e}")
pd.DataFrame({"steps": needed, "seconds": own.round(3)}).T

# %% [markdown]
# **diffrax** gets the same Galerkin system, with our quadrature as two matrices, in float64 and with its
# cheapest Brownian motion. Its explicit solvers are stable for $k\lambda_N < 2$, and we let them run at that
# limit without asking how accurate they are. Its implicit Euler method is always stable, so we give it the
# step that LIE needs. We time a few steps of each candidate, and run the most promising to the end.

# %%
import diffrax
import jax
import optimistix

jax.config.update("jax_enable_x64", True)
warnings.filterwarnings("ignore", ".*Stratonovich")  # additive noise makes the two calculi agree
basis = paper.domain.basis(modes)
lam, synthesis, analysis = (
    basis.eigenvalues,
    basis.evaluate(np.eye(modes)),
    basis.project(np.eye(*basis.grid)),
)
stable = int(0.501 * lam[-1]) + 1


def drift(t, y, args):
    return y[1], -lam * (y[0] + y[1]) + paper.f(None, y[0] @ synthesis) @ analysis


class Kick(diffrax.ControlTerm):
    """Noise on the velocity alone, with no matrix and no normals wasted on the displacement."""

    def prod(self, vf, control):
        return vf[0] * control, vf[1] * control

    def vf_prod(self, t, y, args, control):
        return self.prod(self.vf(t, y, args), control)


def diffrax_run(solver, area, total, taken):
    """A compiled function that takes the first `taken` of `total` steps."""

    def one(key):
        path = diffrax.UnsafeBrownianPath((modes,), key, levy_area=area)
        terms = diffrax.MultiTerm(diffrax.ODETerm(drift), Kick(lambda *_: (0.0, 1.0), path))
        start = (jax.numpy.zeros(modes),) * 2
        options = {"adjoint": diffrax.ForwardMode(), "max_steps": taken + 1}
        return diffrax.diffeqsolve(terms, solver, 0, taken / total, 1 / total, start, **options).ys[
            0
        ][0]

    keys = jax.random.split(jax.random.key(p.seed % 2**63), samples)
    compiled = jax.jit(jax.vmap(one)).lower(keys).compile()
    return lambda: np.square(compiled(keys)).sum(axis=1)


candidates = {
    "Euler": (diffrax.Euler(), diffrax.BrownianIncrement, stable),
    "ShARK": (diffrax.ShARK(), diffrax.SpaceTimeLevyArea, stable),
    "ImplicitEuler": (
        diffrax.ImplicitEuler(optimistix.Chord(1e-3, 1e-6)),
        diffrax.BrownianIncrement,
        needed["lie"],
    ),
}
trial = {name: 4 if name == "ImplicitEuler" or not full else 500 for name in candidates}
times = race(
    2, **{name: diffrax_run(*candidate, trial[name]) for name, candidate in candidates.items()}
).min()
projected = pd.Series(
    {name: times[name] / trial[name] * total for name, (*_, total) in candidates.items()}
)
projected.round(1).to_frame("projected seconds").T


# %%
def duel(name, rival, credit=1):
    """Time one run of a rival between runs of ours, and check its answer."""
    before = race(5, ours=runs["etd2"])
    start = time.perf_counter()
    theirs = rival()
    seconds = (time.perf_counter() - start) / credit
    mine = pd.concat([before, race(5, ours=runs["etd2"])]).ours.median()
    print(f"{name}: {seconds:.2f} s; sdwe: {mine:.4f} s")
    agree(ours, theirs)
    record(f"times faster than {name}", seconds / mine, "≥", 100)


winner = candidates[projected.idxmin()]
duel(f"diffrax ({projected.idxmin()})", diffrax_run(*winner, winner[-1]))

# %% [markdown]
# **py-pde** gets finite differences on 128 cells. Its solver for noise is Euler–Maruyama, which we run at
# its stability limit $k < h^2/2$; its implicit solver iterates to a fixed point, and so allows no longer step.
# It computes one sample at a time on one core, and we credit it with perfect use of all cores.

# %%
import pde

grid = pde.CartesianGrid([(0, 1)], modes)
equation = pde.PDE(
    {"u": "v", "v": "laplace(u + v) + (1 - u) / (1 + u**2)"}, bc={"value": 0}, noise=[0, 1]
)
rest = pde.FieldCollection([pde.ScalarField(grid, label=name) for name in "uv"])
stepper = pde.solvers.EulerSolver(equation, backend="numba").make_stepper(
    rest, dt=1 / (2.01 * modes**2)
)


def one_sample():
    state = rest.copy()
    stepper(state, 0.0, 1.0)
    return np.mean(state[0].data ** 2)


one_sample()  # compiles
duel("py-pde", lambda: np.array([one_sample() for _ in range(samples)]), credit=cores)

# %% [markdown]
# The gap comes from the method and not from the programming. The rivals must resolve the fastest decay rate
# in the system, while an exponential scheme needs to resolve only the force.
#
# ## Summary

# %%
pd.DataFrame(results, columns=["measure", "measured", "target", ""]).set_index("measure")
