"""Each scenario simulated 20 times: the error and band coverage of every model."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from experiments.study_tools import CONVERGED, TRUTH, Study


def summarise(cells: pl.DataFrame) -> pl.DataFrame:
    """One row for each scenario and model."""
    rows = []
    for (data, model), runs in cells.group_by("data", "model", maintain_order=True):
        row = {"data": data, "model": model, "seeds": len(runs)}
        for key, title in TRUTH.items():
            values = runs[key].to_numpy()
            row[title] = f"{values.mean():.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"
        rhat, ess = runs["diagnostics.rhat_max"], runs["diagnostics.ess_min"]
        row |= {"converged": len(runs.filter(CONVERGED)), "R-hat > 1.05": (rhat > 1.05).sum()}
        rows.append(row | {"worst R-hat": rhat.max(), "median ESS": ess.median()})
    return pl.DataFrame(rows)


def draw(cells: pl.DataFrame) -> Figure:
    """Every seed's errors and coverages, by scenario and model."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    scenarios, models = (
        cells[key].unique(maintain_order=True).to_list() for key in ("data", "model")
    )
    for ax, (key, title) in zip(figure.subplots(2, 2).flat, TRUTH.items(), strict=True):
        for column, model in enumerate(models):
            for place, data in enumerate(scenarios):
                values = cells.filter(data=data, model=model)[key].to_numpy()
                x = place + 0.22 * (column - (len(models) - 1) / 2)
                spread = np.linspace(-0.06, 0.06, len(values))
                label = None if place else model
                ax.scatter(x + spread, values, 10, f"C{column}", alpha=0.6, label=label)
                ax.hlines(values.mean(), x - 0.09, x + 0.09, "black")
        if "coverage" in key:
            ax.axhline(0.95, color="grey", linestyle="--", linewidth=0.8)
        ax.set_xticks(range(len(scenarios)), scenarios)
        ax.set(title=title, ylim=(0, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    study = Study(__file__)
    free = pl.col("model.stationary").cast(pl.String).str.to_lowercase() == "false"
    label = pl.when(free).then(pl.format("{}, stationary=false", "model")).otherwise("model")
    cells = study.cells.with_columns(model=label).sort("data", "model")
    study.write_table(summarise(cells))
    draw(cells).savefig(study.folder / "seeds.png", dpi=100)
