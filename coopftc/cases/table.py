"""The results table: one row a case."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from common.files import output_file
from common.wording import printable
from coopftc.cases.outcomes import METRICS, CaseOutcome
from coopftc.cases.plan import Plan
from coopftc.cases.values import as_cell

CaseRow: TypeAlias = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")


def rows_of(plan: Plan, outcomes: Mapping[int, CaseOutcome]) -> list[CaseRow]:
    return [_row(plan, case, outcomes[case]) for case in plan.cases if case in outcomes]


def _row(plan: Plan, case: int, outcome: CaseOutcome) -> CaseRow:
    return {
        "case": case,
        **({"sample": plan.sample(case)} if plan.samples else {}),
        **{key: as_cell(text) for key, text in plan.values(case).items()},
        "status": outcome.status,
        **{name: outcome.metrics.get(name) for name in METRICS},
        "reason": " ".join(outcome.reason.split()),
        "command": plan.command(case),
    }


def write_csv(rows: Sequence[CaseRow], path: Path) -> None:
    """Floats are written as the shortest text that reads back to the same bits."""
    with output_file(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_inert, rows[0]))
        writer.writerows(map(_inert, row.values()) for row in rows)


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from evaluating text."""
    if not isinstance(cell, str):
        return cell
    return printable("'" + cell if cell.lstrip().startswith(_FORMULA_STARTS) else cell)
