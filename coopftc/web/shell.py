"""The HTML around a page, and the policy that lets nothing but its own code run.

Modules import one another by bare file name. An import map says where each is: on the dashboard's server, or
inside the report.
"""

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping
from pathlib import Path

from plotly.offline import get_plotlyjs

_SHARED = Path(__file__).parent / "static"


def static_files(own: Path) -> dict[str, str]:
    """The shared files and a page's own, by name."""
    paths = [path for folder in (_SHARED, own) for path in sorted(folder.glob("[!.]*.*"))]
    return {path.name: path.read_text(encoding="utf-8") for path in paths}


def import_map(addresses: Mapping[str, str]) -> str:
    return json.dumps({"imports": {name: url for name, url in addresses.items() if name.endswith(".js")}})


def fingerprint(inline: str) -> str:
    """How a Content-Security-Policy allows one inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(inline.encode()).digest()).decode()}'"


def policy(scripts: str, styles: str) -> str:
    # Plotly fills an empty style element with its rules, and saves pictures through a blob.
    return (
        f"default-src 'none'; script-src {scripts}; style-src {styles} {fingerprint('')}; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )


def _without_map_styles() -> str:
    """Plotly adds an inline style for maps, which the policy forbids, unless it finds an element with its id."""
    ids = re.findall(r'getElementById\("([0-9a-f]{64})"\)', get_plotlyjs())
    return "".join(f'<template id="{each}"></template>' for each in ids)


def document(title: str, head: str, body: str) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>{html.escape(title)}</title>\n<link rel="icon" href="data:,">\n'
        f"{_without_map_styles()}\n{head}\n</head>\n"
        f"<body>\n<noscript>This page needs JavaScript.</noscript>\n{body}\n</body>\n</html>\n"
    )
