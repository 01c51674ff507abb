"""Likelihoods and simulation, on one core."""

import numpy as np

import pyhawkes as ph
from experiments.performance.common import SOURCE, TRUTH, Rows, best_seconds, row, simulated
from pyhawkes import _core
from pyhawkes.analysis.synthetic import known

EVENTS = 100_000


def measure() -> Rows:
    continuous = simulated(EVENTS)
    binned = np.round(continuous.magnitudes + 0.05, 1)
    window = ph.Window.from_arrays(
        continuous.times, binned, duration=continuous.duration, mc=3.0, delta_m=0.1
    )
    events, control = _core.Events(window.times, binned, window.duration), _core.Control()
    etas = known(SOURCE.resolve(window).core_spec(window.duration), TRUTH).processes([0])
    erlang, multiscale = (
        ph.sample_prior(window, model, draws=1).processes([0])
        for model in (ph.Nonparametric(L=20), ph.Multiscale())
    )

    def nanoseconds(process: _core.Processes, scalar: bool = False) -> float:
        return 1e9 / EVENTS * best_seconds(lambda: process.log_likelihood(events, scalar, control))

    rows = []
    for name, process, target in (("ETAS", etas, 200), ("Erlang, L = 20,", erlang, 120)):
        cost = nanoseconds(process)
        rows.append(
            row(f"{name} likelihood", f"{cost:.0f} ns an event", f"≤ {target}", cost <= target)
        )
    rows.append(
        row("multiscale likelihood", f"{nanoseconds(multiscale):.0f} ns an event", "", None)
    )
    for name, process in (("ETAS", etas), ("multiscale", multiscale)):
        ratio = nanoseconds(process, scalar=True) / nanoseconds(process)
        rows.append(row(f"vector against scalar path, {name}", f"{ratio:.1f}×", "≥ 3", ratio >= 3))

    nothing = _core.Events(np.empty(0), np.empty(0), 0.0)

    def simulate() -> int:
        return etas.simulate(0, nothing, 370_000.0, 10**7, (0, 0), control)[0].size

    rate = simulate() / best_seconds(simulate) / 1e6
    return [*rows, row("simulation, ETAS", f"{rate:.1f} million events/s", "≥ 5", rate >= 5)]
