"""How time and memory grow with the number of events, with continuous magnitudes."""

import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
from matplotlib.figure import Figure

import pyhawkes as ph
from experiments.performance.common import Rows, best_seconds, simulated
from pyhawkes.inference import Control, plan_fit, run_chain
from pyhawkes.models import MODELS

SIZES = (1_000, 10_000, 100_000)
WARMUP, SWEEPS = 30, 40
FIGURE = Path(__file__).parents[2] / "docs" / "images" / "scaling.png"
CASES = [(name, ph.ConstantBackground()) for name in MODELS] + [("etas", ph.ErlangBackground())]


def costs(name: str, background: ph.ConstantBackground, events: int) -> dict[str, float]:
    """Seconds for each kind of work, and the memory that it all adds. Run in a fresh process."""
    whole = simulated(2 * events)
    window = ph.Window.from_arrays(
        whole.times, whole.magnitudes, duration=whole.times[events - 1], mc=whole.mc
    )
    model = MODELS[name](background=background, max_magnitude=12.0)
    plan = plan_fit(window, model, chains=1, warmup=WARMUP, draws=SWEEPS, thin=1)
    control, process, chains = Control(), psutil.Process(), []
    worker = threading.Thread(target=lambda: chains.append(run_chain(window, plan, 0, control)))
    before = peak = process.memory_info().rss
    worker.start()
    clock, warm = time.pthread_getcpuclockid(worker.ident), (0, 0.0)
    while worker.is_alive():
        if control.steps <= WARMUP:
            warm = (control.steps, time.clock_gettime(clock))
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.0005)
    fit = ph.Fit.from_chains(window, plan, chains)
    return {
        "sweep": (chains[0].cpu_seconds - warm[1]) / (WARMUP + SWEEPS - warm[0]),
        "memory": (peak - before) / 1e6,
        "declustering": best_seconds(lambda: fit.decluster(draws=4), 3) / 4,
        "scoring": best_seconds(lambda: fit.heldout(draws=4), 3) / 4,
    }


def growth(kind: str, small: float, large: float) -> str:
    amount = f"{large:,.0f} MB" if kind == "memory" else f"{1e3 * large:,.0f} ms"
    return f"{amount} ({large / small:.1f}×)"


def measure() -> Rows:
    rows, figure = [], Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.subplots()
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for name, background in CASES:
            *_, small, large = found = [
                pool.submit(costs, name, background, size).result() for size in SIZES
            ]
            label = f"{name}, {background.name}"
            ax.loglog(SIZES, [1e3 * each["sweep"] for each in found], "o-", label=label)
            cells = {key.capitalize(): growth(key, small[key], large[key]) for key in large}
            rows.append({"Model, background": label, **cells})
    ax.loglog(SIZES, [size / 2e4 for size in SIZES], ":", color="grey", label="linear growth")
    ax.set(xlabel="Events", ylabel="CPU time of a sweep (ms)")
    ax.legend(frameon=False)
    figure.savefig(FIGURE, dpi=90)
    return rows
