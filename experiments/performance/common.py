"""The catalogs and the measure that the parts of the benchmark share."""

import time
from collections.abc import Callable

import pyhawkes as ph
from pyhawkes.inference import plan_fit, run_chain
from pyhawkes.models import Model

Rows = list[dict[str, object]]

# Omori's exponent is 1.3 and the branching ratio 0.64, so there are about 2.7 events a day.
TRUTH = {"mu": 1.0, "a": 0.3, "b": 1.2, "p": 0.3, "c": 0.01, "psi": 2.26}
SOURCE = ph.ETAS(min_magnitude=3.0, max_magnitude=12.0)


def simulated(events: int, seed: int = 0) -> ph.Window:
    """The first `events` events of an ETAS catalog with continuous magnitudes."""
    long = ph.simulate(SOURCE, TRUTH, duration=events, seed=seed)
    times, magnitudes = long.times[: events + 1], long.magnitudes[:events]
    return ph.Window.from_arrays(times[:-1], magnitudes, duration=times[-1], mc=3.0)


def fit_on_one_core(window: ph.Window, model: Model, **options: object) -> ph.Fit:
    """A fit whose chains run in turn, so that none slows another."""
    plan = plan_fit(window, model, **options)
    chains = [run_chain(window, plan, index) for index in range(plan.chains)]
    return ph.Fit.from_chains(window, plan, chains)


def speed(fit: ph.Fit) -> float:
    """The worst parameter's bulk ESS per CPU second, warm-up included."""
    return fit.summary()["ess_bulk"].min() / fit.posterior.cpu_seconds.sum()


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time that `work` takes."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def row(work: str, measured: str, target: str, met: bool | None) -> dict[str, object]:
    return {
        "Work": work,
        "Measured": measured,
        "Target": target,
        "Met": {True: "yes", False: "NO", None: ""}[None if met is None else bool(met)],
    }
