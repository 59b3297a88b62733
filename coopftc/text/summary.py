"""A run's summary as a table."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from common.wording import printable
from coopftc.results.select_agents import select_agents
from coopftc.results.summary.keys import AgentSummary, ErrorFigures, Summary, first_detection_delay

_MOST_ROWS = 16
_OUTPUT_HEADINGS = (("settles", "in (s)"), ("over-", "shoot"), ("final", "error"))
_KEY = (
    "Settling (to 2%) and overshoot are those of the worst setpoint step, and leave out what a later fault does to a "
    "settled output. Errors are those at the end of the run. The alarm delay counts from the sensor fault."
)
_SPEED_ONLY = " A motor's fault estimate error is that of its speed sensor."


def print_summary(summary: Summary, folder: Path, console: Console) -> None:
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
        if len(agents) > 1 and (apart := summary["synchronisation_error"])["peak"] is not None:
            final, peak = (_number(each, ".2g") for each in (apart["final"], apart["peak"]))
            console.print(f"The synchronisation error is {final} at the end, and {peak} at its peak.")
        has_current = any(each["current_fault_estimate_error"]["final"] is not None for each in shown)
        console.print(_KEY + _SPEED_ONLY * has_current, style="dim")
        for remark in summary["remarks"]:
            console.print(remark)
    console.print(printable(f"Results: {folder}"), soft_wrap=True)


def _table(agents: list[AgentSummary], console: Console, gap: int) -> Table:
    columns = {}
    for title, figures in (("true output", _true_output), ("estimated output", _estimated_output)):
        # Rich has no heading that spans columns, so an output's three figures share one column.
        lines = _aligned([*zip(*_OUTPUT_HEADINGS, strict=True), *map(figures, agents)], gap)
        spanning = f" {title} ".center(len(lines[0]), "-" if console.options.ascii_only else "─")
        columns["\n".join([spanning, *lines[:2]])] = lines[2:]
    columns["fault\nestimate\nerror"] = [_final(each["fault_estimate_error"]) for each in agents]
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


def _true_output(agent: AgentSummary) -> tuple[str, ...]:
    settling = _settling(agent["settling_time"], agent["settling_exceeds"])
    return settling, _percent(agent["overshoot_percent"]), _final(agent["tracking_error"])


def _estimated_output(agent: AgentSummary) -> tuple[str, ...]:
    settling = _settling(agent["settling_time_hat"], agent["settling_exceeds_hat"])
    return settling, _percent(agent["overshoot_percent_hat"]), _final(agent["tracking_error_hat"])


def _final(error: ErrorFigures) -> str:
    return _number(error["final"], ".2g")


def _alarm(agent: AgentSummary) -> str:
    """A missed fault comes first, so that the quick detection of another does not hide it."""
    if agent["missed_faults"]:
        return f"{agent['missed_faults']} missed"
    delay = first_detection_delay(agent)
    return "spurious" if delay is None and agent["alarms"] else _number(delay, ".3g")


def _settling(seconds: float | None, exceeds: float | None) -> str:
    return _number(seconds, ".3g") if exceeds is None else f">{_number(exceeds, '.3g')}"


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{_number(value, '.1f')}%"


def _number(value: float | None, form: str) -> str:
    if value is None:
        return "-"
    return format(value, ".0e" if value >= 1e5 else ".0f" if value >= 100 else form)
