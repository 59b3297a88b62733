"""Tables from workbooks, MAT-files and captures, and steps within them."""

import numpy as np
import openpyxl
import pytest
from matio import save_to_mat
from scipy.io import savemat

import coopftc
from tests.parsing.samples import refusal, scenario
from tests.support.mat_files import timeseries
from tests.support.scenarios import paper

TIMES, VALUES = [0, 0.009, 1.5], [0.5, -2, 1250.75]
COLUMN = np.array(VALUES)[:, None]


def read(path, **keys):
    signal = scenario(setpoint={"kind": "table", "file": path, **keys}).setpoint
    return signal.times.tolist(), signal.values[:, 0].tolist()


def test_a_workbook_with_a_title_a_margin_and_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name, factor in (("cold", 1), ("warm", 2)):
        sheet = book.create_sheet(name)
        for row in [["Bench 2"], [], ["t (ms)", "y"], *zip([0, 9, 1500], factor * COLUMN[:, 0], strict=True)]:
            sheet.append([None, *row])
    book.save(path := tmp_path / "log.xlsx")
    assert read(path) == (TIMES, VALUES)
    assert read(path, column="warm:y") == (TIMES, [1, -4, 2501.5])
    assert "write one of cold:y, warm:y" in refusal(read, path, column="y")


SIGNALS = np.array([(COLUMN, "y"), (-COLUMN, "u")], dtype=[("values", object), ("label", object)])
MAT_FILES = {
    "vectors": ({"y": VALUES, "t": TIMES, "gain": 3, "note": "cold"}, "y"),
    "a matrix": ({"log": np.column_stack([TIMES, VALUES])}, 2),
    "a matrix with time along its rows": ({"log": np.array([TIMES, VALUES])}, "log_2"),
    "a struct": ({"log": {"time": TIMES, "y": VALUES}, "other": np.arange(5.0)}, "y"),
    "a structure with time": ({"scope": {"time": TIMES, "signals": SIGNALS}}, "y"),
}


@pytest.mark.parametrize("form", MAT_FILES)
def test_mat_files(tmp_path, form):
    variables, column = MAT_FILES[form]
    savemat(path := tmp_path / "log.mat", variables)
    assert read(path, column=column) == (TIMES, VALUES)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_timeseries(tmp_path, version):
    save_to_mat(str(path := tmp_path / "log.mat"), {"data": timeseries(TIMES, VALUES)}, version=version)
    assert read(path) == (TIMES, VALUES)


def test_a_capture_without_times(tmp_path):
    (path := tmp_path / "capture.txt").write_text(
        "1, 39.5;\n120, 0.021, 40.25;\n121, 0.024, 41.50;\n120, 0.026, 42.00;\n"
    )
    assert read(path, column=3, dt="10 ms") == ([0, 0.01, 0.02], [40.25, 41.5, 42])
    assert "set dt to the time between rows" in refusal(read, path, column=3)


@pytest.mark.parametrize("inline", [False, True])
def test_two_rows_at_one_time_are_a_step_that_is_stored_and_replays(simulate, tmp_path, inline):
    (tmp_path / "step.csv").write_text("t,y\n0,1\n0.07,1\n0.07,3\n0.09,4\n")
    keys = (
        {"times": [0, 0.07, 0.07, 0.09], "values": [1, 1, 3, 4]}
        if inline
        else {"file": tmp_path / "step.csv"}
    )
    run = simulate(paper("star", size=1, duration=0.1, setpoint={"kind": "table", **keys}))
    np.testing.assert_allclose(run.arrays()["setpoint"].ravel(), [1] * 7 + [3, 3.5, 4], rtol=1e-14)
    assert coopftc.replay(run.path).matched
