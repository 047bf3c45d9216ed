import matplotlib.pyplot as plt
import numpy as np
import pytest
import skfem
from PIL import Image

import sdwe_lib as sdwe

DOMAINS = {
    "interval": (sdwe.Box(2), 3),
    "rectangle": (sdwe.Box(1, 2), (3, 2)),
    "cuboid": (sdwe.Box(1, 2, 3), 2),
    "line mesh": (sdwe.Mesh(skfem.MeshLine().refined(3)), 3),
    "L-shape": (sdwe.Mesh(skfem.MeshTri.init_lshaped().refined(2)), 3),
    "ball": (sdwe.Mesh(skfem.MeshTet.init_ball(2)), 3),
}


@pytest.mark.parametrize(("domain", "modes"), DOMAINS.values(), ids=DOMAINS)
def test_every_picture_on_every_domain(domain, modes, tmp_path):
    problem = sdwe.Problem(domain, noise=sdwe.PowerNoise())
    run = sdwe.solve(problem, modes, 2, samples=3, times="all")
    for plot in (sdwe.plot_space_time, sdwe.plot_snapshot, sdwe.plot_band):
        ax = plt.subplots()[1]
        assert plot(run, "v", ax=ax) is ax
        drawn = ax.lines[0].get_ydata() if ax.lines else ax.collections[0].get_array()
        assert np.nanmax(np.abs(drawn)) > 0 and ax.get_xlabel()
    sdwe.animate(run).save(tmp_path / "run.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 3


def test_a_slice_shows_the_solution_the_right_way_round():
    def shape(x):
        return np.sin(np.pi * x[0]) * np.sin(np.pi * x[1]) * np.sin(np.pi * x[2] / 3)

    run = sdwe.solve(sdwe.Problem(sdwe.Box(1, 2, 3), u0=shape), 2, 1, times="all")
    ax = sdwe.plot_snapshot(run, time=0, x=0.25)
    y, z = np.meshgrid(np.linspace(0, 2, 193), np.linspace(0, 3, 193))
    np.testing.assert_allclose(ax.collections[0].get_array(), shape([0.25, y, z]), atol=1e-10)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$y$", "$z$")
    with pytest.raises(ValueError, match="time must be one of the 2 stored"):
        sdwe.plot_snapshot(run, time=0.5)


def test_convergence_plot_draws_the_errors_and_the_slope(paper):
    study = sdwe.time_convergence(paper, 4, [2, 4, 8], 16, samples=4)
    ax = sdwe.plot_convergence(study.sel(field="v"), slopes=[1.5])
    np.testing.assert_array_equal(ax.lines[0].get_data(), [[0.5, 0.25, 0.125], study.error[0, 1]])
    assert np.polyfit(*np.log(ax.lines[-1].get_data()), 1)[0] == pytest.approx(1.5)
