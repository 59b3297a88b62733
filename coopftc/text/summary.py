"""A run's summary as a table."""

from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from common.wording import printable
from coopftc.results.select_agents import select_agents

_MOST_ROWS = 16
_OUTPUTS = {"true output": "", "estimated output": "_hat"}  # with the suffix of their keys
_OUTPUT_HEADINGS = (("settles", "in (s)"), ("over-", "shoot"), ("final", "error"))
_KEY = (
    "Settling (to 2%) and overshoot are those of the worst setpoint step. Errors are those at the end of the "
    "run. The alarm delay counts from the sensor fault, and a missed fault raised no alarm. "
    "ŷ is the estimated output, and f̂ the fault estimate."
)


def print_summary(summary: dict[str, Any], folder: Path, console: Console) -> None:
    heading = (
        f"{summary['name']}: {summary['ending']}, {summary['duration']:g} s in {summary['ticks']:,} ticks"
    )
    console.print(printable(heading), style="bold")
    if summary["ticks"]:
        agents = summary["agents"]
        shown = [agents[each - 1] for each in sorted(select_agents(agents, _MOST_ROWS))]
        table = _table(shown, console, gap=2)
        if console.measure(table, options=console.options.update_width(10_000)).maximum > console.width:
            table = _table(shown, console, gap=1)
        console.print(table)
        if len(shown) < len(agents):
            console.print(
                f"These are {len(shown)} of {len(agents):,} agents, with alarms and large errors first."
            )
        console.print(_KEY, style="dim")
        for remark in summary["remarks"]:
            console.print(remark)
    console.print(printable(f"Results: {folder}"), soft_wrap=True)


def _table(agents: list[dict[str, Any]], console: Console, gap: int) -> Table:
    columns = {}
    for title, suffix in _OUTPUTS.items():
        # Rich has no heading that spans columns, so an output's three figures share one column.
        lines = _aligned(
            [*zip(*_OUTPUT_HEADINGS, strict=True), *(_output(each, suffix) for each in agents)], gap
        )
        spanning = f" {title} ".center(len(lines[0]), "-" if console.options.ascii_only else "─")
        columns["\n".join([spanning, *lines[:2]])] = lines[2:]
    columns["fault\nestimate\nerror"] = [
        _number(each["fault_estimate_error"]["final"], ".2g") for each in agents
    ]
    columns["peak\ninput"] = [_number(each["peak_input"], ".4g") for each in agents]
    columns["alarm\ndelay\n(s)"] = [_alarm(each) for each in agents]

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, gap - 1, 0, 0))
    table.add_column("agent", overflow="fold")
    for heading in columns:
        table.add_column(heading, justify="right", no_wrap=True)
    for agent, *cells in zip(agents, *columns.values(), strict=True):
        table.add_row(printable(f"{agent['id']} {agent['name'] or ''}").strip(), *cells)
    return table


def _aligned(rows: list[tuple[str, ...]], gap: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(" " * gap).join(map(str.rjust, row, widths)) for row in rows]


def _output(agent: dict[str, Any], suffix: str) -> tuple[str, ...]:
    overshoot = agent[f"overshoot_percent{suffix}"]
    return (
        _settling(agent, suffix),
        "-" if overshoot is None else f"{_number(overshoot, '.1f')}%",
        _number(agent[f"tracking_error{suffix}"]["final"], ".2g"),
    )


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
