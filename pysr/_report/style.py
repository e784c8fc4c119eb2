"""What all plots share: the arms' palette, and labels that stay text."""

import textwrap
from typing import Any

import numpy as np

from pysr._types import Figure

INK, MUTED = "#222222", "#8a8a8a"
# In place of an Axes: a new figure that pyplot does not know of, so that no window opens and nothing is kept.
OFFSCREEN: Any = object()


def arm_colours(n_arms: int) -> list[Any]:
    """Viridis runs from dark to light, so the order survives colour blindness and grey print."""
    from matplotlib import colormaps

    return list(colormaps["viridis"](np.linspace(0.05, 0.92, n_arms)))


def ink_on(colour: Any) -> str:
    return "white" if np.dot(colour[:3], [0.3, 0.59, 0.11]) < 0.55 else INK


def literal(label: object, width: int = 28) -> str:
    """Wrap a user's label, and stop matplotlib from reading it as mathematics."""
    return textwrap.fill(str(label), width, break_on_hyphens=False).replace("$", r"\$")


def canvas(ax: Any, width: float, height: float) -> tuple[Figure, Any]:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    elif ax is OFFSCREEN:
        from matplotlib import figure as figures

        ax = figures.Figure(figsize=(width, height), layout="constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    figure: Any = ax.figure
    return getattr(figure, "figure", figure), ax


def legend_beside(ax: Any, handles: list[Any], labels: list[Any], title: str | None = None) -> None:
    texts = [literal(label, 22) for label in labels]
    legend = ax.legend(
        handles,
        ["."] * len(texts),
        title=title and literal(title, 22),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
    )
    # Set afterwards, because a legend hides labels that begin with an underscore.
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)
