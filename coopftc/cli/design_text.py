"""A design's gains and certificate as tables."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from coopftc.text.certificate import certificate_sections
from coordinator.certificate import DesignDocument


def print_design(document: DesignDocument, console: Console) -> None:
    for section in certificate_sections(document):
        rule = box.SIMPLE_HEAD if section.headings else None
        table = Table(
            box=rule, show_header=bool(rule), show_edge=False, padding=(0, 0, 0, 1), header_style=""
        )
        for index, heading in enumerate(section.headings):
            table.add_column(
                Text(heading), justify="right" if index else "left", overflow="fold", no_wrap=not index
            )
        for row in section.rows:
            table.add_row(*map(Text, row))
        console.print(Text(section.title, style="bold"), table, Text(), sep="")
