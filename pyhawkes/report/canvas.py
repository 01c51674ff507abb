"""Figures, panels and their style. Nothing here touches matplotlib's global state.

Layouts are fixed in inches, and no label is mathtext: measuring text and parsing formulas would
take most of a report's time, and the formula parser is not safe on threads.
"""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from pyhawkes.report.wording import number, shortened

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
BLACK, GREY, PALE = "#111111", "#808080", "#ececec"
PALETTE = (BLUE, RED, GREEN, PINK, ORANGE, SKY, "#5d3a9b", "#7f5539")
FONT_SIZE = 9
DPI = 100
# Inches around each panel, for its title, ticks and labels.
LEFT, RIGHT, BOTTOM, TOP = 0.75, 0.2, 0.55, 0.35


def panels(
    count: int = 1, columns: int = 3, size: tuple[float, float] = (3.6, 2.9)
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels in rows of `columns`. `size` is a panel's, in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width, height = size[0] * columns, size[1] * rows
    figure = Figure(figsize=(width, height), dpi=DPI, facecolor="white")
    axes = []
    for index in range(count):
        row, column = divmod(index, columns)
        left, bottom = column * size[0] + LEFT, (rows - 1 - row) * size[1] + BOTTOM
        inner = (size[0] - LEFT - RIGHT) / width, (size[1] - BOTTOM - TOP) / height
        axes.append(figure.add_axes((left / width, bottom / height, *inner)))
    return figure, axes


def panel(ax: Axes | None, size: tuple[float, float] = (5.6, 3.8)) -> Axes:
    """`ax`, or the only panel of a new figure."""
    return panels(size=size)[1][0] if ax is None else ax


def finish(ax: Axes, title: str, x: str, y: str) -> Figure:
    """Label and style a panel, and return its figure."""
    ax.set_title(title, loc="left", y=1.0, fontsize=FONT_SIZE + 1, parse_math=False)
    ax.set_xlabel(x, fontsize=FONT_SIZE)
    ax.set_ylabel(y, fontsize=FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE - 1, length=3)
    return cast(Figure, ax.figure.figure)


def scale(ax: Axes, name: Literal["x", "y"], *, log: bool = False, whole: bool = False) -> None:
    """Give one axis few ticks with plain labels: on a `log` scale, or at `whole` numbers."""
    axis = ax.xaxis if name == "x" else ax.yaxis
    if log:
        ax.set(**{f"{name}scale": "log"})
    steps = [1, 2, 5, 10]
    linear = MaxNLocator(5, steps=steps, integer=whole, min_n_ticks=1 if whole else 3)
    axis.set_major_locator(_FewLogTicks() if log else linear)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, digits=7)))


class _FewLogTicks(LogLocator):
    """Up to six powers of ten, or round numbers where the axis is too short for two of those."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = math.ceil(math.log10(vmin)), math.floor(math.log10(vmax))
        if high > low:
            stride = math.ceil((high - low + 1) / 6)
            return [10.0**power for power in range(low, high + 1) if power % stride == 0]
        if vmax / vmin < 5:
            return [v for v in MaxNLocator(3).tick_values(vmin, vmax) if v > 0]
        return np.outer(10.0 ** np.arange(low - 1, high + 1), [1, 2, 5]).ravel()


def legend(ax: Axes, entries: Mapping[str, Artist], where: Any = "upper right") -> None:
    """Name the `entries`. The names may be a user's, so they are never read as formulas."""
    if entries:
        box = ax.legend(
            list(entries.values()),
            [" "] * len(entries),
            loc=where,
            fontsize=FONT_SIZE - 1,
            framealpha=0.75,
            edgecolor="none",
            labelspacing=0.25,
            borderaxespad=0.2,
        )
        for text, name in zip(box.get_texts(), entries, strict=True):
            text.set(text=shortened(name), parse_math=False)


def colours(count: int) -> Sequence[str]:
    """So many distinct colours: the palette's if it has enough, and otherwise a ramp."""
    if count <= len(PALETTE):
        return PALETTE[:count]
    return [to_hex(colormaps["viridis"](share)) for share in np.linspace(0, 0.9, count)]


def png(figure: Figure) -> bytes:
    """The figure as a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
    return buffer.getvalue()
