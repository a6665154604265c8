"""The look that all plots share, and turning a figure into a file or an inline image."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from imunet.errors import ImunetError
from imunet.files import PathLike, write_bytes
from imunet.recording import Array

Parameters = ParamSpec("Parameters")

INK, MUTED, ACCENT, ALERT = "#1c2430", "#8a94a3", "#1f6feb", "#d1410c"
AXIS_COLOURS = (ACCENT, "#e08a00", "#2a9d6f")
# Narrow, so that text stays legible when a phone scales the figure down.
WIDTH_IN = 5.6
DPI = 170
MOST_POINTS = 3000
TEXT_PT, LEGEND_PT = 10, 9
# Rendering sets a warning filter, and two threads would restore each other's.
_rendering = threading.Lock()


def styled(draw: Callable[Parameters, Figure]) -> Callable[Parameters, Figure]:
    """Styles the figure itself, since matplotlib's `rcParams` are the caller's, and shared by every thread."""

    @wraps(draw)
    def in_style(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Figure:
        figure = draw(*args, **kwargs)
        figure.set_layout_engine("constrained")
        for axes in figure.axes:
            _style_axes(axes)
        for legend in figure.findobj(Legend):
            legend.set_frame_on(False)
            for text in legend.get_texts():
                text.set_fontsize(LEGEND_PT)
        for text in figure.findobj(Text):
            # A label with dollar signs is text, not a formula.
            text.set(parse_math=False, usetex=False, fontsize=min(float(text.get_fontsize()), TEXT_PT))
        return figure

    return in_style


def _style_axes(axes: Axes) -> None:
    if title := axes.get_title():
        axes.set_title("", loc="center")
        axes.set_title(title, loc="left")
    for side, spine in axes.spines.items():
        spine.set(edgecolor=MUTED, visible=spine.get_visible() and side not in ("top", "right"))


def label_colours(labels: Iterable[str]) -> dict[str, str]:
    palette = [matplotlib.colors.to_hex(matplotlib.colormaps["tab20"](index)) for index in range(20)]
    # Strong shades first, and no grey, which stands for rest.
    palette = [colour for index, colour in enumerate(palette[::2] + palette[1::2]) if index % 10 != 7]
    return {label: palette[index % len(palette)] for index, label in enumerate(dict.fromkeys(labels))}


def plot_signal(axes: Axes, time: Array, values: Array, linewidth: float = 0.7, **style: Any) -> None:
    """Plot a long signal by the extremes of each few pixels, which looks the same and draws far faster."""
    if (size := 2 * len(values) // MOST_POINTS) > 2:
        starts = np.arange(0, len(values), size)
        time = time[starts].repeat(2)
        values = np.c_[np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)].ravel()
    axes.plot(time, values, linewidth=linewidth, **style)
    axes.margins(x=0)


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise ImunetError(f"{path}: cannot tell the format to write. End the name in .png, .svg or .pdf.")
    write_bytes(path, _render(figure, kind))


def inline(figure: Figure, dpi: int = DPI) -> str:
    """The figure as a `data:` address."""
    return "data:image/png;base64," + base64.b64encode(_render(figure, "png", dpi)).decode()


def _render(figure: Figure, kind: str, dpi: int = DPI) -> bytes:
    buffer = io.BytesIO()
    with _rendering, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()
