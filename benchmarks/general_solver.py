"""`maxmin` against SCIP on the same problem. Needs `pip install pyscipopt`. About two minutes."""

import time

import numpy as np
from pyscipopt import Model, quicksum

from followspot_core import place
from followspot_core.placement.problem import Problem
from followspot_core.simulation.paper.channel import Setup, draw_channel


def scip(problem, seconds):
    """The weakest amplitude that SCIP reaches, or NaN. Building the model is not timed."""
    scale = 1 / np.abs(problem.reflected).sum(axis=1).mean(axis=1).min()
    _, zones, slots = problem.reflected.shape
    model = Model()
    model.hideOutput()
    chosen = [[model.addVar(vtype="B") for _ in range(slots)] for _ in range(zones)]
    power = model.addVar()
    for row in chosen:
        model.addCons(quicksum(row) == 1)
    for direct, paths in zip(problem.direct * scale, problem.reflected * scale, strict=True):
        re, im = model.addVar(lb=None), model.addVar(lb=None)
        for variable, part in ((re, np.real), (im, np.imag)):
            terms = (float(part(h)) * chosen[m][n] for (m, n), h in np.ndenumerate(paths))
            model.addCons(variable == float(part(direct)) + quicksum(terms))
        model.addCons(power <= re * re + im * im)
    model.setObjective(power, "maximize")
    model.setParam("limits/time", seconds)
    model.optimize()
    if not model.getNSols():
        return np.nan
    return problem.weakest(np.argmax([[model.getVal(x) for x in row] for row in chosen], axis=1))


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for line_of_sight in (True, False):
        leads = {1: [], 300: []}
        for _ in range(10):
            problem = Problem(*draw_channel(Setup(receivers=10, line_of_sight=line_of_sight), rng))
            started = time.perf_counter()
            ours = problem.weakest(place(problem.direct, problem.reflected).slots)
            took = time.perf_counter() - started
            for factor, lead in leads.items():
                lead.append(20 * np.log10(ours / scip(problem, factor * took)))
        for factor, lead in leads.items():
            solved = [value for value in lead if np.isfinite(value)]
            verdict = f"; maxmin leads by {np.mean(solved):.2f} dB on those" if solved else ""
            print(
                f"line of sight {line_of_sight}, SCIP given {factor} x the time: "
                f"a placement in {len(solved)} of {len(lead)}{verdict}"
            )
