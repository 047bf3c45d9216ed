"""A run's coefficients as the initial data of another."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

import sdwe_lib as sdwe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def wave(x):
    return np.sin(np.pi * x[0]) * np.cos(2 * np.pi * x[1])


PLATE = sdwe.Problem(sdwe.Box(2, 1, boundary=["dirichlet", "periodic"]), u0=wave)


def first_state(problem, modes):
    return sdwe.solve(problem, modes, 1, times=[0]).isel(time=0)


@pytest.mark.parametrize("modes", [(4, 6), (6, 4), (2, 3), (9, 7)])
@pytest.mark.parametrize("order", ["mode", "eigenvalue"])
def test_coefficients_keep_to_their_modes(modes, order):
    handed_on = replace(PLATE, u0=first_state(PLATE, (4, 6)).u.sortby(order))
    assert isinstance(handed_on.u0, np.ndarray)
    u = sdwe.to_grid(first_state(replace(handed_on, final_time=2), modes), 9).u[0]
    np.testing.assert_allclose(u, wave(np.meshgrid(u.x, u.y, indexing="ij")), atol=1e-6)


def test_an_estimate_needs_no_counts_for_them():
    handed_on = replace(PLATE, u0=first_state(PLATE, (4, 6)).u)
    exact = (sdwe.solve(PLATE, (4, 6), 1).u ** 2).sum()
    answer = sdwe.estimate(handed_on, lambda s: (s.u**2).sum(axis=1), 1e-3)
    assert answer.value.item() == pytest.approx(exact.item(), rel=1e-5)


@pytest.mark.parametrize("domain", [sdwe.Box(2, 1), sdwe.Box(2)])
def test_those_of_other_ends_or_dimensions_get_a_warning(domain):
    earlier = first_state(PLATE, (4, 6)).u
    with pytest.warns(UserWarning, match="u0 comes from a run on a domain with other modes"):
        sdwe.Problem(domain, u0=earlier)
    sdwe.Problem(domain, u0=earlier.values)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_copy_of_the_problem_still_knows_their_modes(copied):
    handed_on = replace(PLATE, u0=first_state(PLATE, (4, 6)).u)
    ours, expected = (first_state(p, (6, 4)).u for p in (copied(handed_on), handed_on))
    np.testing.assert_array_equal(ours, expected)


def test_a_state_that_no_one_path_has_shaped_replays_nothing():
    noisy = sdwe.Problem(sdwe.Box(1), noise=sdwe.PowerNoise(), u0=1)
    still = replace(noisy, noise=sdwe.PowerNoise(amplitude=0))
    run = sdwe.solve(noisy, 3, 1, samples=2).u[:, -1]
    exact_mean = sdwe.linear_moments(noisy, 3).u.squeeze()
    for u0 in (exact_mean, run.mean("sample"), sdwe.solve(still, 3, 1).u[0, -1]):
        sdwe.solve(replace(noisy, u0=u0), 3, 1)
    sdwe.solve(replace(still, u0=run[0]), 3, 1)
    with pytest.warns(sdwe.InputWarning, match="replays its noise"):
        sdwe.solve(replace(noisy, u0=run[0]), 3, 1)


@pytest.mark.parametrize(
    ("sides", "modes"), [((1,), (3000,)), ((1, 1), (48, 4)), ((1, 1, 1), (2, 20, 2))]
)
def test_an_estimate_sees_a_mode_that_is_high_on_one_axis(sides, modes):
    box = sdwe.Box(sides)
    ends = first_state(sdwe.Problem(box, u0=np.ones(np.prod(modes))), modes).u[0, [0, -1]]
    problem = sdwe.Problem(box, 0, u0=ends, final_time=0.1)
    exact = (np.cos(0.1 * np.sqrt(ends.eigenvalue)) ** 2).sum().item()
    answer = sdwe.estimate(problem, lambda s: (s.u**2).sum(axis=1), 1e-4)
    assert answer.value.item() == pytest.approx(exact, abs=1e-4)


def test_the_order_of_their_dimensions_does_not_matter():
    problem = sdwe.Problem(sdwe.Box(1), u0=np.arange(9.0).reshape(3, 3))
    u = sdwe.solve(problem, 3, 1, samples=3, times=[0]).u[:, 0]
    np.testing.assert_array_equal(replace(problem, u0=u.T).u0, problem.u0)
