import numpy as np
from matio.utils.matclass import MatlabOpaque


def timeseries(times, values):
    """As MATLAB saves one."""
    empty, no_text = np.empty((0, 0)), np.array([], dtype="<U1")
    clock = {"Units": np.array(["seconds"]), "Time_": np.array(times, dtype=float)[:, None]}
    properties = {
        "TimeInfo": MatlabOpaque(clock, "tsdata.timemetadata"),
        "DataInfo": MatlabOpaque({"Units": no_text}, "tsdata.datametadata"),
        "Data_": np.array(values, dtype=float)[None, None],
        "Time_": empty,
    }
    return MatlabOpaque(properties, "timeseries")
