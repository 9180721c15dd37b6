"""Runs the manual's worked pages, and rewrites their outputs and pictures.

A block of Python is followed by text if it prints or warns, and by a picture if it draws.
"""

import contextlib
import io
import re
import textwrap
import warnings
from pathlib import Path

import matplotlib as mpl
import pandas as pd

DOCS = Path(__file__).resolve().parent
PAGES = [page.stem for page in sorted(DOCS.glob("*.md")) if "```python" in page.read_text("utf-8")]
_EXAMPLE = re.compile(
    r"```python\n(?P<code>.*?)```(?:\n\n```text\n.*?```)?(?P<picture>\n\n!\[[^]]*\]\((?P<path>.*?)\))?",
    re.DOTALL,
)


def rewritten(page: str, draws: bool = False) -> str:
    import matplotlib.pyplot as plt

    names: dict = {}

    def run(example: re.Match) -> str:
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda text, kind, *_: print(
                textwrap.fill(f"{kind.__name__}: {text}", 78)
            )
            exec(example["code"], names)
        if example["path"] and draws:
            plt.savefig(DOCS / example["path"], dpi=90)
        plt.close("all")
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        output = f"\n\n```text\n{lines}```" * bool(lines)
        return f"```python\n{example['code']}```{output}{example['picture'] or ''}"

    with pd.option_context("display.width", 100, "display.max_columns", 20):
        return _EXAMPLE.sub(run, (DOCS / f"{page}.md").read_text("utf-8"))


if __name__ == "__main__":
    mpl.use("agg")
    for name in PAGES:
        (DOCS / f"{name}.md").write_text(rewritten(name, draws=True), "utf-8")
