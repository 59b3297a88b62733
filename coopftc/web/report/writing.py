"""Putting the report's code and contents into one file."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from common.files import output_file
from coopftc.results.summary.summarised import Summarised
from coopftc.web import shell
from coopftc.web.report.contents import contents


def write_report(runs: Sequence[Summarised], path: Path) -> None:
    page = _page([contents(run, share=1 / len(runs)) for run in runs])
    with output_file(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))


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
