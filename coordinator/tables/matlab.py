"""MAT-files. Vectors of one length make a sheet, and so does each timeseries, table and struct with its own time."""

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat

from common.arrays import Array
from common.errors import InputError
from common.extras import import_extra
from coordinator import limits
from coordinator.tables.headings import parse_heading
from coordinator.tables.sheet import Sheet, TextRow


class _Column(NamedTuple):
    group: str
    path: str  # as in log.speed
    unit: str
    values: Array


def mat_sheets(path: Path, room: int) -> list[Sheet]:
    groups: dict[tuple[str, int], list[_Column]] = {}
    for name, value in _variables(path).items():
        for column in () if name.startswith("__") else _columns(value, name, "", limits.NESTING):
            if (room := room - len(column.values)) < 0:
                raise ValueError("holds too many numbers; save only the signals that you need")
            groups.setdefault((column.group, len(column.values)), []).append(column)
    if not groups:
        raise ValueError("holds no vector of numbers; save the signals as arrays, structs or timeseries")
    return [_sheet(columns) for columns in sorted(groups.values(), key=lambda each: -len(each[0].values))]


def _variables(path: Path) -> dict[str, Any]:
    """SciPy reads neither version 7.3 nor objects, and mat-io is large."""
    try:
        with warnings.catch_warnings(action="ignore"):
            try:
                variables: dict[str, Any] = loadmat(path)
            except NotImplementedError:
                variables = {"__function_workspace__": None}
            if "__function_workspace__" in variables:
                variables = import_extra("matio", "mat").load_from_mat(str(path))
    except InputError as error:
        raise ValueError(str(error)) from None
    except Exception as error:  # both readers let many kinds through on a damaged file
        raise ValueError(f"is not a readable MAT-file ({error}); save it again from MATLAB") from None
    return variables


def _columns(value: Any, path: str, group: str, depth: int) -> Iterator[_Column]:
    if getattr(value, "classname", None) == "timeseries":
        yield from _timeseries(value.properties, path)
    elif hasattr(value, "reset_index"):  # mat-io gives a table or a timetable as a DataFrame
        for name, column in (value.reset_index() if value.index.name else value).items():
            yield from _columns(column.to_numpy(), f"{path}.{name}", path, depth)
    elif not isinstance(value, np.ndarray) or not depth:
        return
    elif names := value.dtype.names:
        group = path if any(parse_heading(name).names_time for name in names) else group
        for number, fields in enumerate(value.ravel()[: limits.DIMENSION], 1):
            own = path if value.size == 1 else f"{path}_{number}"
            if "label" in names and "values" in names:  # one of Simulink's signals
                label = _word(fields["label"])
                yield from _columns(fields["values"], f"{path}.{label}" if label else own, group, depth - 1)
                continue
            for name in names:
                yield from _columns(fields[name], f"{own}.{name}", group, depth - 1)
    else:
        yield from _vectors(value, path, group)


def _vectors(value: Any, path: str, group: str, unit: str = "") -> Iterator[_Column]:
    value = np.squeeze(value)
    if value.size < 2 or value.ndim > 2 or value.dtype.kind not in "biufmM":
        return
    if value.dtype.kind in "mM":
        value, unit = (value - value.flat[0]) / np.timedelta64(1, "s"), "s"
    vectors = np.atleast_2d(value.T if value.ndim == 2 and len(value) >= value.shape[1] else value)
    for number, vector in enumerate(vectors[: limits.DIMENSION], 1):
        yield _Column(group, path if len(vectors) == 1 else f"{path}_{number}", unit, vector.astype(float))


def _timeseries(properties: dict[str, Any], path: str) -> Iterator[_Column]:
    clock = properties["TimeInfo"].properties
    times = next((each for each in (clock["Time_"], properties["Time_"]) if each.size), None)
    if times is None:  # evenly spaced
        times = clock["Start_"].item() + clock["Increment_"].item() * np.arange(clock["Length"].item())
    yield from _vectors(times, f"{path}.time", path, _word(clock["Units"]))
    yield from _vectors(properties["Data_"], path, path, _word(properties["DataInfo"].properties["Units"]))


def _word(text: Any) -> str:
    return str(text.flat[0]) if isinstance(text, np.ndarray) and text.dtype.kind == "U" and text.size else ""


def _sheet(columns: list[_Column]) -> Sheet:
    lasts = [column.path.rpartition(".")[2] for column in columns]
    uses = Counter(lasts)
    names = [last if uses[last] == 1 else column.path for last, column in zip(lasts, columns, strict=True)]
    headings = [
        parse_heading(f"{name} ({column.unit})" if column.unit else name)
        for name, column in zip(names, columns, strict=True)
    ]

    def rows() -> Iterator[TextRow]:
        texts = zip(*(map(repr, column.values.tolist()) for column in columns), strict=True)
        return (TextRow(number, list(cells)) for number, cells in enumerate(texts, 1))

    return Sheet(headings, rows, name=columns[0].group)
