"""Draw the manual's figures, from the synthetic donors. `benchmarks.noisy --figure` draws the one of regret."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import pysr

ARMS = [16, 14, 12]
GREY, BLUE, PALE = "#555555", "#1f5387", "#e3eef7"


def overview() -> Figure:
    """The README's rule, and its value beside each single arm's."""
    model = pysr.SR.from_formula("units ~ np.log(ferritin) + mcv", pysr.datasets.load_donors(), "interval", order=ARMS)
    res = model.fit(random_state=0)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 2.5), width_ratios=[5, 4], layout="constrained")
    res.plot_boundary("ferritin", "mcv", ax=left)
    left.set_title("A rule for synthetic blood donors", loc="left", color="black")
    left.get_legend().set_title("Weeks")
    found = res.cross_validate()
    arms = found.arms[["value", "value_lower", "value_upper"]].to_numpy()
    value, lower, upper = np.vstack([[found.value, *found.value_ci], arms]).T
    labels, colours = ["The rule", *(f"All {arm} weeks" for arm in ARMS)], [BLUE, GREY, GREY, GREY]
    right.hlines(labels, lower, upper, colours)
    right.scatter(value, labels, c=colours)
    right.set(xlabel="Mean units of blood, with 95% CI", ylim=(3.5, -0.5))
    right.set_title("Does it beat one for all?", loc="left")
    right.spines[["top", "right"]].set_visible(False)
    return figure


def sr_steps() -> Figure:
    figure, ax = plt.subplots(figsize=(7.5, 3.4), layout="constrained")
    steps = {
        "S1": (0.5, 0.88, "S1: arm 1, or any higher arm?"),
        "R1": (0.24, 0.48, "R1: look again.\nArm 1 or arm 2?"),
        "S2": (0.76, 0.48, "S2: arm 2, or\nany higher arm?"),
    }
    arms = {f"arm {k + 1}": (x, 0.07, f"Give arm {k + 1}") for k, x in enumerate([0.1, 0.5, 0.9])}
    boxes = {}
    for name, (x, y, text) in (steps | arms).items():
        fill, ink = (PALE, "black") if name in steps else (BLUE, "white")
        box = {"boxstyle": "round,pad=0.55", "facecolor": fill, "edgecolor": BLUE}
        boxes[name] = ax.text(x, y, text, ha="center", va="center", color=ink, fontsize=11, bbox=box)
    for start, lower, higher in (("S1", "R1", "S2"), ("R1", "arm 1", "arm 2"), ("S2", "arm 2", "arm 3")):
        for end, label in ((lower, "score ≤ 0"), (higher, "score > 0")):
            tail, head = boxes[start].get_position(), boxes[end].get_position()
            ends = {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
            ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": GREY, **ends})
            x, y = np.mean([tail, head], axis=0)
            ax.text(x, y, label, ha="center", va="center", color=GREY, bbox={"color": "white", "pad": 1}, zorder=4)
    ax.axis("off")
    return figure


def effect_curve() -> Figure:
    formula = "units ~ age + np.log2(ferritin) + mcv"
    model = pysr.Auto.from_formula(formula, pysr.datasets.load_donors(), "interval", order=ARMS)
    ax = plt.subplots(figsize=(7.5, 3.8), layout="constrained")[1]
    return model.fit(random_state=0).cross_validate().plot_effect_curve("ferritin", ax=ax)


if __name__ == "__main__":
    for draw in (overview, sr_steps, effect_curve):
        path = Path(__file__).with_name(f"{draw.__name__.replace('_', '-')}.png")
        draw().savefig(path, dpi=130, metadata={"Software": None})
