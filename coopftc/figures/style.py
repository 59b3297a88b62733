"""The one look of every figure, and writing one to a file."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from common.errors import InputError
from common.files import output_file

_FORMATS = (".png", ".pdf", ".svg")
_STYLE: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Serif", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "agg.path.chunksize": 5000,  # a long noisy line is refused in one piece
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


class NotebookFigure(Figure):
    """Shows in a notebook cell, which a figure made without pyplot otherwise does not."""

    def _repr_png_(self) -> bytes:
        with _styled(), io.BytesIO() as picture:
            self.savefig(picture, format="png", dpi=110)
            return picture.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script is drawn as boxes
        yield


def render(build: Callable[[], Figure], path: str | Path | None) -> Figure:
    if path is not None and Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the file's ending chooses the format. Use one of {', '.join(_FORMATS)}.")
    with _styled():
        figure = build()
        if path is not None:
            with output_file(Path(path)) as draft:
                figure.savefig(draft, dpi=200)
    return figure
