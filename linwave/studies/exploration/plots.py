"""The figures of `linwave explore`, as PNG."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from linwave.reports.plots import COLOURS, MARKERS, render_png
from linwave.studies.exploration.manifolds import EIGENVALUES, sphere_density

DPI = 140


def draw_dimensions(estimates: Mapping[str, Mapping[str, float]], note: str) -> bytes:
    """Draw each phone's estimates. PCA's are far higher, so they have a panel of their own."""
    figure = Figure(figsize=(max(6.4, 0.26 * len(estimates)), 6), dpi=DPI, layout="constrained")
    phones = sorted(estimates, key=lambda phone: estimates[phone]["takens"])
    linear, curved = (_simplify(axes) for axes in figure.subplots(2, sharex=True, height_ratios=(2, 3)))
    places = np.arange(len(phones))
    linear.bar(places, [estimates[phone]["pca"] for phone in phones], color="#8a8f98")
    linear.set_ylabel("PCA at 90 %")
    for name, colour, marker in zip(("hein", "costa", "takens"), COLOURS, MARKERS, strict=False):
        values = [estimates[phone][name] for phone in phones]
        curved.plot(places, values, marker, color=colour, markeredgecolor="white", label=name.capitalize())
    curved.set_xticks(places, phones)
    curved.set(ylabel="Non-linear estimates", ylim=(0, None))
    curved.legend(frameon=False)
    return render_png(figure, "The intrinsic dimension of each phone", note)


def draw_spectra(
    phones: Mapping[str, tuple[np.ndarray, np.ndarray]],
    estimates: Mapping[str, float],
    reference: tuple[str, tuple[np.ndarray, np.ndarray]],
    note: str,
) -> bytes:
    """Draw the Isomap and LLE spectra of each phone, coloured by its estimate, and of a known manifold."""
    figure = Figure(figsize=(10, 4.4), dpi=DPI, layout="constrained")
    colours = ScalarMappable(Normalize(0, max(estimates.values())), colormaps["viridis"])
    titles = "Isomap: the largest eigenvalues, over the first", "LLE: the smallest eigenvalues"
    for index, (axes, title) in enumerate(zip(figure.subplots(1, 2), titles, strict=True)):
        ranks = np.arange(1, EIGENVALUES + 1)
        for phone, both in phones.items():
            axes.plot(ranks, both[index], color=colours.to_rgba(np.array(estimates[phone])), linewidth=0.9)
        axes.plot(ranks, reference[1][index], "o-", color=COLOURS[1], markersize=4, label=reference[0])
        _simplify(axes).set(xlabel="Rank", yscale="log", xticks=[1, *ranks[4::5]])
        axes.yaxis.set_major_formatter("{x:g}")  # our figures' text is never read as mathematics
        axes.tick_params(axis="y", which="minor", labelleft=False)
        axes.set_title(title, loc="left", fontsize=11)
    figure.axes[0].legend(frameon=False, loc="upper right")
    figure.colorbar(colours, ax=figure.axes, label="A line for each phone, by Takens's estimate")
    return render_png(figure, "A well-sampled manifold shows a step at its dimension", note)


def draw_hyperspheres(
    spheres: Mapping[int, np.ndarray], phones: Mapping[str, np.ndarray], note: str
) -> bytes:
    """Draw histograms of the distances along the graph of neighbours: of spheres, and of some phones."""
    figure = Figure(figsize=(10, 5.6), dpi=DPI, layout="constrained")
    named = {f"a sphere of dimension {d}": x for d, x in spheres.items()}
    named |= {f"the phone {phone}": x for phone, x in phones.items()}
    for index, (title, distances) in enumerate(named.items()):
        axes = _simplify(figure.add_subplot(2, -(-len(named) // 2), index + 1))
        axes.hist(distances, 120, density=True, color=COLOURS[0 if index < len(spheres) else 2])
        axes.set_title(title, loc="left", fontsize=11)
        axes.set(xlabel="Distance", xlim=(0, None), yticks=[])
    for axes, dimension in zip(figure.axes, spheres, strict=False):
        angles = np.linspace(0, np.pi, 200)
        axes.plot(angles, sphere_density(dimension, angles), color=COLOURS[1], label="true")
    figure.axes[0].legend(frameon=False)
    return render_png(figure, "Distances along the graph of neighbours: peaks mean too few points", note)


def _simplify(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color="#e8e8e8")
    return axes
