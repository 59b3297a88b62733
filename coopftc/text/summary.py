"""A run's summary as a table."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from common.wording import printable
from coopftc.results.select_agents import select_agents

_MOST_ROWS = 16
_ROOMY_WIDTH = 80
_HEADINGS = (
    *("settle\ny (s)", "settle\nŷ (s)", "over\ny (%)", "over\nŷ (%)"),
    *("error\ny", "error\nŷ", "fault\nerror", "peak\ninput", "alarm\nin (s)"),
)
_KEY = (
    "y is the true output and ŷ its estimate. Settling (to 2%) and overshoot are those of the worst step, "
    "errors are at the end, and an alarm counts from its fault. A missed fault raised no alarm."
)


def print_summary(summary: dict[str, Any], folder: Path, console: Console) -> None:
    heading = (
        f"{summary['name']}: {summary['ending']}, {summary['duration']:g} s in {summary['ticks']:,} ticks"
    )
    console.print(printable(heading), style="bold")
    if summary["ticks"]:
        agents = summary["agents"]
        shown = [agents[each - 1] for each in sorted(select_agents(agents, _MOST_ROWS))]
        roomy = console.width >= _ROOMY_WIDTH + max(len(agent["name"] or "") for agent in shown)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, int(roomy), 0, 0))
        table.add_column("agent", overflow="fold")
        for title in _HEADINGS:
            table.add_column(title, justify="right", no_wrap=True)
        for agent in shown:
            table.add_row(*_cells(agent))
        console.print(table)
        if len(shown) < len(agents):
            console.print(
                f"These are {len(shown)} of {len(agents):,} agents, with alarms and large errors first."
            )
        console.print(_KEY, style="dim")
        for remark in summary["remarks"]:
            console.print(remark)
    console.print(printable(f"Results: {folder}"), soft_wrap=True)


def _cells(agent: dict[str, Any]) -> list[str]:
    errors = ("tracking_error", "tracking_error_hat", "fault_estimate_error")
    return [
        printable(f"{agent['id']} {agent['name'] or ''}").strip(),
        *(_settling(agent, each) for each in ("", "_hat")),
        *(_number(agent[f"overshoot_percent{each}"], ".1f") for each in ("", "_hat")),
        *(_number(agent[each]["final"], ".2g") for each in errors),
        _number(agent["peak_input"], ".4g"),
        _alarm(agent),
    ]


def _alarm(agent: dict[str, Any]) -> str:
    """A missed fault comes first, so that the quick detection of another does not hide it."""
    if agent["missed_faults"]:
        return f"{agent['missed_faults']} missed"
    delays = [each["detection_delay"] for each in agent["alarms"] if each["detection_delay"] is not None]
    return _number(delays[0], ".3g") if delays else "spurious" if agent["alarms"] else "-"


def _settling(agent: dict[str, Any], suffix: str) -> str:
    bound = agent[f"settling_exceeds{suffix}"]
    return _number(agent[f"settling_time{suffix}"], ".3g") if bound is None else f">{_number(bound, '.3g')}"


def _number(value: float | None, form: str) -> str:
    if value is None:
        return "-"
    return format(value, ".0e" if value >= 1e5 else ".0f" if value >= 100 else form)
