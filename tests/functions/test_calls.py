"""When and how users' functions are called, and what their names and errors lead to."""

import pickle
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline, interp1d

import sdwe_lib as sdwe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def watched_problem(times, final_time):
    """A problem whose functions note their times, and any array that no run would give them."""

    def f(t, x, u):
        usual = x.ndim == u.ndim == 2 and x.shape[1] == u.shape[1] and np.isfinite([x, u[:1]]).all()
        times.append(t if usual else np.nan)
        return np.cos(t + x[0]) - u

    def force(s):
        times.append(s.t)
        return -s.velocity

    return sdwe.Problem(
        sdwe.Box(1), 0.1, f, sdwe.PowerNoise(), None, None, final_time, g=f, force=force
    )


@settings(max_examples=8)
@given(
    st.integers(1, 99), st.integers(1, 99), st.integers(2, 30), st.sampled_from(["etd2", "aee2"])
)
def test_only_times_of_the_run_and_usual_arrays(tmp_path_factory, first, second, steps, scheme):
    times, run, begin = [], None, 0
    observe = {"u": lambda s: s.u, "v": lambda s: times.append(s.t) or s.v}
    for end in (first / 10, (first + second) / 10):
        times.clear()
        problem, folder = watched_problem(times, end), tmp_path_factory.mktemp("checkpoint")
        given = {"scheme": scheme, "observe": observe, "start": run, "checkpoint": folder}
        run = sdwe.solve(problem, 2, steps, samples=2, **given)
        assert (np.min(times), np.max(times)) == (begin, end)
        begin = end


def test_the_next_piece_of_a_record_is_accepted_if_it_joins_on():
    t = np.linspace(0, 2.3, 24)

    def piece(part, values=None):
        load = interp1d(t[part], np.sin(t[part]) if values is None else values)
        f = lambda t, x, u: load(t) - u  # noqa: E731
        return sdwe.Problem(sdwe.Box(1), 0.1, f, sdwe.PowerNoise(), final_time=t[part][-1])

    run = sdwe.solve(piece(slice(8)), 3, 7, scheme="aee2")
    whole = sdwe.solve(piece(slice(None)), 3, 23, scheme="aee2")
    xr.testing.assert_allclose(sdwe.solve(piece(slice(7, None)), 3, 16, start=run), whole)
    with pytest.raises(ValueError, match=r"differs in: f\b"):
        sdwe.solve(piece(slice(7, None), np.cos(t[7:])), 3, 16, start=run)


@pytest.mark.parametrize("step", [0, 151, 500, 999])
@pytest.mark.parametrize("name", ["f", "g", "force", "observe"])
def test_a_checkpoint_notices_a_pulse_of_one_step(tmp_path, step, name):
    def call(height):
        def pulse(t, x, u):
            return 1 + height * (abs(1000 * t - step) < 0.5) * u

        def of_state(s):
            return pulse(s.t, s.x, s.values)

        given = {"f": pulse, "g": pulse, "force": of_state}
        problem = sdwe.Problem(
            sdwe.Box(1),
            noise=sdwe.PowerNoise(),
            **{key: given[key] for key in given.keys() & {name}},
        )
        observe = {"most": sdwe.Running("max", of_state)} if name == "observe" else None
        return sdwe.solve(problem, 2, 1000, observe=observe, checkpoint=tmp_path)

    xr.testing.assert_equal(call(1), call(1))
    with pytest.raises(ValueError, match=f"differs in: .*{name}"):
        call(1.001)


@pytest.mark.parametrize("name", ["f", "g", "force", "u0", "damping", "observe", "kernel"])
@pytest.mark.parametrize(
    ("function", "kind"),
    [(lambda a, b=0: np.sine(1), AttributeError), (lambda a, b=0: {}[1], KeyError)],
)
def test_an_error_is_the_users_own_and_gets_no_advice(paper, name, function, kind):
    given = {"kernel": {"noise": sdwe.KernelNoise(function)}, "observe": {}}.get(
        name, {name: function}
    )
    observe = {"size": function} if name == "observe" else None
    with pytest.raises(kind) as caught:
        sdwe.solve(replace(paper, alpha=0, **given), 2, 2, observe=observe)
    (note,) = caught.value.__notes__
    assert note.startswith(f"This was raised in {name}") and "shape" not in str(caught.value)


def test_a_function_may_fail_or_warn_on_states_that_the_run_never_takes(tmp_path):
    def front(s):
        return np.array([s.x[0][row > 3].min() for row in s.values])

    def f(u):
        if u.max() < 1:
            warnings.warn("below the table", stacklevel=1)
        return 0 * u

    problem = sdwe.Problem(
        sdwe.Box(1), 0, f, u0=lambda x: 5 * np.sin(np.pi * x[0]), final_time=0.25
    )
    for _ in range(2):
        observe = {"front": front, "pair": lambda s: np.c_[front(s), front(s)]}
        run = sdwe.solve(problem, 64, 4, samples=2, observe=observe, checkpoint=tmp_path)
        np.testing.assert_allclose(run.pair, np.arcsin(3 * np.sqrt(2) / 5) / np.pi, atol=0.02)
        assert run.pair.shape == (2, 1, 2)
    late = replace(problem, f=None, u0=None, v0=lambda x: 20 * np.sin(np.pi * x[0]))
    assert sdwe.solve(late, 64, 4, observe={"front": front}).front < 0.5  # none at the start


@pytest.mark.parametrize("mistake", [lambda s: s.at(2), lambda s: s.u[:, 9], lambda s: s.uu])
def test_a_mistake_in_an_observable_does_not_wait_for_the_end(paper, mistake):
    with pytest.raises((ValueError, IndexError)):
        sdwe.solve(paper, 3, 10**12, observe={"late": mistake})


@pytest.mark.parametrize("f", [lambda u, v: -v, lambda x, u, v: -v, lambda u, ut: -ut - u])
def test_a_force_of_the_velocity_is_shown_its_right_form(f):
    with pytest.warns(sdwe.InputWarning, match=r"force=lambda s: -s\.velocity"):
        sdwe.solve(sdwe.Problem(sdwe.Box(1), f=f), 2, 1)


@pytest.mark.parametrize("spectrum", [lambda u: 1 / u, lambda j: 1 / j**2, lambda x: 1 / x])
def test_a_spectrum_that_names_something_else_is_warned_of(spectrum):
    with pytest.warns(sdwe.InputWarning, match=r"called with the eigenvalues.*spectrum\(lam\)"):
        sdwe.SpectralNoise(spectrum)


@pytest.mark.parametrize(
    "kind", [CubicSpline, interp1d, lambda x, y: np.poly1d(np.polyfit(x, y, 1))]
)
def test_a_librarys_interpolant_is_quiet(kind):
    line = kind(np.linspace(-99, 99, 5), np.linspace(0, 198, 5))
    ours, theirs = (
        sdwe.Problem(sdwe.Box(1), f=h, noise=sdwe.SpectralNoise(h), damping=h)
        for h in (line, lambda a: a + 99)
    )
    xr.testing.assert_allclose(sdwe.solve(ours, 3, 2), sdwe.solve(theirs, 3, 2))


def test_a_function_of_all_the_eigenvalues_at_once_is_quiet():
    problem = sdwe.Problem(
        sdwe.Box(1), damping=lambda lam: np.sqrt(lam[0]), stiffness=lambda lam: lam / lam.min()
    )
    run = sdwe.solve(problem, 9, 1)
    np.testing.assert_allclose(run.damping, np.pi)
    np.testing.assert_allclose(run.stiffness, run["mode"] ** 2)


def test_the_default_alpha_is_known_after_pickling():
    problem = pickle.loads(pickle.dumps(sdwe.Problem(sdwe.Box(1))))
    with pytest.warns(sdwe.InputWarning, match="Pass alpha=0"):
        replace(problem, damping=1)
    assert replace(problem, alpha=1.0, damping=1).alpha == 1


def test_what_only_a_trial_state_brings_out_is_not_reported():
    def small(s):
        if s.u.any():
            warnings.warn("too large", stacklevel=1)
            raise ArithmeticError
        return s.u

    problem = sdwe.Problem(sdwe.Box(1), f=lambda u: u * np.emath.sqrt(0.01 - u**2))
    with warnings.catch_warnings(record=True, action="always") as heard:
        assert not sdwe.solve(problem, 2, 2, samples=2, observe={"small": small}).small.any()
    assert not heard


class Friction:
    def __call__(self, u, v):
        return -v


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"f": Friction()}, "force=lambda s: -s.velocity"),
        ({"f": lambda t, x, u, v: -v}, "force=lambda s: -s.velocity"),
        ({"g": lambda u, v: v}, "g cannot depend on the velocity$"),
        ({"damping": lambda x: x[0] ** 2}, r"force=lambda s: -c\(s.x\) \* s.velocity"),
        ({"damping": lambda lam: lam[:2]}, "array of A's eigenvalues$"),
        ({"force": lambda s: -s.v}, "as s.values and s.velocity are"),
        ({"force": lambda s: -s.at(0.5)}, r"s.at\(0.5\)\[:, None\]"),
    ],
)
def test_the_advice_fits_the_function(given, advice):
    with pytest.raises((ValueError, sdwe.InputWarning), match=advice):
        sdwe.solve(sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise(), **given), 3, 1, samples=2)


def test_arguments_that_are_read_by_name_count_as_used(tmp_path):
    """As by eval, or by numexpr."""

    def call(height):
        def pulse(t, **_):
            return height * (0.1505 < t < 0.1515)

        problem = sdwe.Problem(sdwe.Box(1), f=lambda t, x, u: pulse(**locals()))
        sdwe.solve(problem, 2, 1000, checkpoint=tmp_path)

    call(1.0)
    with pytest.raises(ValueError, match="differs in: f in time"):
        call(2.0)


@pytest.mark.parametrize(
    ("f", "kind"),
    [
        (lambda t, x, u: np.ones(1)[int(8 * t)] * u, IndexError),
        (lambda t, x, u: np.ones(3)[int(8 * t)] * x[0], IndexError),
        (lambda x, u: np.clip(x[0], 0, 1, 2, 3, 4, 5), TypeError),
        (lambda u: u + np.ones(2) * np.ones(3), ValueError),
    ],
)
def test_an_error_that_only_sounds_like_one_about_x_gets_no_advice(f, kind):
    with pytest.raises(kind) as caught:
        sdwe.solve(sdwe.Problem(sdwe.Box(1), f=f), 2, 8)
    assert "position x" not in str(caught.value)
    assert caught.value.__notes__ == ["This was raised in f."]


def test_estimates_in_two_threads_leave_the_warning_filters_as_they_were():
    """Each lingers in its own u0, so that without a lock they would leave in the wrong order."""

    def call(seed):
        def u0(x):
            time.sleep(0.002 * (1 + seed))
            return x[0]

        problem = sdwe.Problem(sdwe.Box(1), u0=u0)
        return sdwe.estimate(problem, lambda s: s.u[:, 0], 0.1, workers=1, progress=False)

    call(0)
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(call, range(4)))
    assert warnings.filters == before
