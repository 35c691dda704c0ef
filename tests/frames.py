import pandas as pd

from fsmp_deap.formats.safe_text import unprotect


def read_frame(path, text_columns=()):
    """Read what `write_frame` wrote. In `text_columns`, `007` and `NA` stay as they are."""
    # From pandas 3.1 on, floats are read exactly without being asked, and asking is deprecated.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values=[""],
        encoding="utf-8-sig",
        **({"float_precision": "round_trip"} if old else {}),
    )
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(lambda x: unprotect(x) if isinstance(x, str) else x)
    return frame.rename(columns=unprotect)
