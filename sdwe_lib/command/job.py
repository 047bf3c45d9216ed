"""What the notebook "Your own problem" does, without the notebook."""

from pathlib import Path

import matplotlib.pyplot as plt

from ..notebook import output, parameters, resolution, template
from ..solver import solve
from . import parameter_file
from .folders import Target


def run(given: parameter_file.Parameters, target: Target, checkpoint: Path | None) -> None:
    parameter_file.refuse_unknown(given, template.DEFAULTS)
    p = parameters.read("09_your_own_problem", template.DEFAULTS | given, **template.READERS)
    modes, steps, times = template.modes(p), template.steps(p), template.times(p)
    plt.switch_backend("agg")
    heard: list[str] = []
    with target.draft() as p.folder:
        parameter_file.write(p.folder / "parameters.yml", given)
        with template.listening(heard):
            problem = template.problem(p)
            places = template.places(problem, p)
            output.require_room(problem, p)
            template.tell(template.summary(problem, p))
            template.tell(template.theory(problem))
            settings = {"scheme": p.scheme, "times": times, "checkpoint": checkpoint}
            solution = solve(problem, modes, steps, **settings, **p.sampling)
        output.save_run(output.with_probes(solution, places), p)

        template.tell("Checking the resolution with finer runs.")
        found = resolution.check(problem, solution, **p.sampling)
        output.save_check(found, p, heard)
        template.tell(found.verdict(heard))
    plt.close("all")
