"""The content of a report: paragraphs, tables and charts under headings."""

from collections.abc import Sequence
from dataclasses import dataclass

from tailspec._render.chart import Chart
from tailspec._render.page import Grid

Block = str | Grid | Chart


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    leads: Sequence[tuple[str, str]]  # findings, as a label and its text; the first is the main one
    opening: Sequence[Block]
    findings: Sequence[tuple[str, str]]  # the others
    sections: Sequence[Section]

    def letters(self) -> str:
        """Enough of its text to have every letter of the user's names."""
        blocks = [block for section in self.sections for block in section.blocks]
        cells = (
            c for block in blocks if isinstance(block, Grid) for row in block.rows for c in row
        )
        return "".join([self.title, *(text for _, text in (*self.leads, *self.findings)), *cells])
