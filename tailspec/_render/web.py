"""A document as HTML that refers to nothing outside itself, and has no script."""

import base64
import html
import io

from matplotlib.figure import Figure

from tailspec._render import figures
from tailspec._render.chart import Chart
from tailspec._render.document import Block, Document
from tailspec._render.page import Grid, as_html, printable, table_html

_STYLE = """
& {max-width: 50em; margin: 0 auto; padding: 1em; background: #fff; color: #1a1a1a;
   font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere}
& h1 {font-size: 1.6em; margin: 0.4em 0}
& h2 {font-size: 1.15em; margin: 1.8em 0 0.4em; border-bottom: 1px solid #bbb; break-after: avoid}
& .main {font-size: 1.1em; border-left: 4px solid #0072B2; padding: 0.4em 0.8em;
   background: #f2f6f9}
& img {width: 100%; height: auto}
& .table {overflow-x: auto}
& table {border-collapse: collapse; width: 100%; font-size: 0.88em; white-space: nowrap;
   font-variant-numeric: tabular-nums}
& th {white-space: normal; overflow-wrap: normal; vertical-align: bottom}
& th, & td {border-bottom: 1px solid #e2e2e2}
""".replace("&", ".tailspec-report")


def _image(chart: Chart, heading: str) -> str:
    figure, svg = Figure((figures.WIDTH, figures.height_of(chart))), io.BytesIO()
    figures.place(figure, chart, 0, 0)
    figure.savefig(
        svg, format="svg", dpi=200, metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"])
    )
    source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="Chart: {html.escape(printable(heading))}" src="{source}">'


def _block(block: Block, heading: str) -> str:
    if isinstance(block, str):
        return f"<p>{as_html(block)}</p>"
    if isinstance(block, Grid):
        return f'<div class="table">{table_html(block)}</div>'
    return _image(block, heading)


def _finding(label: str, text: str) -> str:
    return f"<p><strong>{as_html(label)}.</strong> {as_html(text)}</p>"


def fragment(document: Document) -> str:
    (_, main), *others = document.leads
    parts = [
        f"<style>{_STYLE}</style>",
        '<div class="tailspec-report tex2jax_ignore mathjax_ignore">',
        f"<h1>{as_html(document.title)}</h1>",
        f'<p class="main">{as_html(main)}</p>',
        *(_finding(*each) for each in others),
    ]
    with figures.house_style(document.letters()):
        parts += [_block(block, document.leads[-1][0]) for block in document.opening]
        parts += [_finding(*each) for each in document.findings]
        for section in document.sections:
            parts.append(f"<h2>{as_html(section.title)}</h2>")
            parts += [_block(block, section.title) for block in section.blocks]
    return "\n".join([*parts, "</div>"])


def page(document: Document) -> bytes:
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"<title>{html.escape(printable(document.title))}</title>\n</head>\n<body>",
        fragment(document),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()
