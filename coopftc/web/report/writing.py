"""Putting the report's code and contents into one file."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from common.errors import InputError
from common.files import output_file
from coopftc.runs import Run
from coopftc.web import shell
from coopftc.web.curves import MOST_WATCHED
from coopftc.web.report.contents import contents

_FILE = "report.html"


def report(runs: Run | str | Path | Sequence[Run | str | Path], path: str | Path | None = None) -> Path:
    """Write the report of one run, or a comparison of several, and return its path.

    That is report.html unless `path` is given: in the run's folder, or for several in the current one.
    """
    given = [runs] if isinstance(runs, Run | str | Path) else runs
    if not 1 <= len(given) <= MOST_WATCHED:
        raise InputError(
            f"a report shows 1 to {MOST_WATCHED} runs, not {len(given)}. Use `coopftc sweep` for more."
        )
    if path is not None and Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an .html file. For PDF or SVG figures, use `coopftc plot`.")
    # Opened afresh, as a Run remembers its summary and a live one may have grown since.
    stored = [Run(each.path if isinstance(each, Run) else Path(each)) for each in given]
    target = Path(path or (stored[0].path / _FILE if len(stored) == 1 else _FILE))
    page = _page([contents(run, share=1 / len(stored)) for run in stored])
    with output_file(target) as draft:
        draft.write_bytes(page.encode(errors="replace"))
    return target


def _page(runs: list[dict[str, Any]]) -> str:
    files = shell.static_files(Path(__file__).parent / "static")
    imports = shell.import_map({name: _data_url(text) for name, text in files.items()})
    plotly, start, styles = get_plotlyjs(), 'import "report.js";', files["page.css"] + files["report.css"]
    scripts = " ".join(["data:", *map(shell.fingerprint, (imports, plotly, start))])
    policy = shell.policy(scripts, shell.fingerprint(styles))
    # With no "<" left in it, no name can end the element that holds the data.
    data = json.dumps(runs, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    head = (
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n<style>{styles}</style>\n'
        f'<script type="importmap">{imports}</script>'
    )
    body = (
        f'<script type="application/json" id="runs">{data}</script>\n'
        f'<script>{plotly}</script>\n<script type="module">{start}</script>'
    )
    return shell.document(f"{', '.join(run['name'] for run in runs)} · coopftc report", head, body)


def _data_url(module: str) -> str:
    return f"data:text/javascript;base64,{base64.b64encode(module.encode()).decode()}"
