"""Writing a figure to a file."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modechain import _files
from modechain._errors import InputError

# Without a date in it, the same figure gives the same PDF.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_FORMATS = ("pdf", "svg", "png", "jpg", "jpeg", "tif", "tiff", "webp", "eps")


def check_path(path: _files.PathLike, overwrite: bool = False) -> str:
    """The format that `path` asks for. Refuses, before any drawing, what `save` would refuse."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        endings = ", ".join(f".{known}" for known in _FORMATS)
        raise InputError(f"cannot tell an image format from {path}; end it in one of {endings}")
    _files.check_writable(path, overwrite)
    return suffix


def save(figure: Figure | Axes, path: _files.PathLike, overwrite: bool = False) -> Path:
    """Write a figure, or the figure of some axes, in the format that the suffix names.

    The file appears whole or not at all. Raster formats have 300 dots an inch.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(Figure(), f"{folder}/empty.pdf").name
    'empty.pdf'
    """
    suffix = check_path(path, overwrite)
    whole = figure.figure.figure if isinstance(figure, Axes) else figure
    if not isinstance(whole, Figure):
        raise InputError(f"expected a figure or axes to save, not {type(figure).__name__}")
    image = io.BytesIO()
    whole.savefig(image, format=suffix, dpi=300, metadata=_METADATA.get(suffix))
    return _files.write(path, image.getvalue(), overwrite)
