import ast
import doctest
import inspect
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailspec as ts


def public_objects(owner=ts, prefix="ts"):
    names = getattr(owner, "__all__", None) or [n for n in dir(owner) if not n.startswith("_")]
    for name in names:
        member = getattr(owner, name)
        if inspect.ismodule(member):
            yield from public_objects(member, f"{prefix}.{name}")
        elif inspect.isclass(member) or inspect.isfunction(member) or isinstance(member, property):
            yield f"{prefix}.{name}", member
            if inspect.isclass(member):
                yield from public_objects(member, f"{prefix}.{name}")


DOCUMENTED = {member: name for name, member in public_objects()}


@pytest.mark.parametrize("member", DOCUMENTED, ids=DOCUMENTED.get)
@pytest.mark.main_build
def test_public_names_have_examples_that_run(member, oil):
    res = ts.spectral_tail("logret(price) ~ lag(1:5)", data=oil, seed=1)
    names = {"ts": ts, "np": np, "pd": pd, "oil": oil, "res": res}
    names |= {name: ts.datasets.load(name) for name in ("river", "peaks", "airport")}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(member), names, "example", None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.DocTestRunner(optionflags=flags).run(test)
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("member", list(filter(inspect.isfunction, DOCUMENTED)), ids=DOCUMENTED.get)
def test_parameters_and_returns_are_described(member):
    doc, signature = inspect.getdoc(member), inspect.signature(member)
    described = ", ".join(re.findall(r"^([\w, ]+) : .*\n    \S", doc, re.MULTILINE)).split(", ")
    assert set(signature.parameters) - {"self"} <= set(described)
    assert "\nReturns\n" in doc or signature.return_annotation is None
    assert DOCUMENTED[member].split(".")[1] in "".join(
        p.read_text() for p in ROOT.glob("docs/api-*")
    )


def test_every_column_is_described(oil):
    shared = {"formula": "logret(price)", "data": oil["2008":], "n_boot": 20}
    model, forecast = ts.models.TCopulaMarkov(0.5), ts.forecast(**shared)
    fit = ts.extremogram(tail=["lower", "upper"], on_error="skip", **shared)
    spells = ts.clusters(rolling=2000, **shared)
    runs = ts.study(model, n_sim=3, n_boot=9, n_draws=10**6)
    pair = np.log(oil).diff().assign(other=lambda d: d["price"].to_numpy()[::-1])
    results = [
        *(fit, fit.contrast(), fit.test_independence(n_perm=9), forecast, forecast.backtest()),
        ts.episodes(**shared),
        *(spells, ts.return_level(**shared), ts.return_level(p=0.01, **shared)),
        ts.return_level(pair, method=["gpd", "gev"], pool=True, n_boot=20),
        ts.hill(method="reduced_bias", **shared),
        ts.extremal_index(method=["maxima", "kgaps"], **shared),
        ts.threshold_scan(of="extremal_index", method="kgaps", **shared),
        ts.report("logret(price) | decade()", data=oil["2000":], n_boot=20),
    ]
    tables = [table for result in results for table in (result.tidy(), result.glance())]
    tables += [forecast.walk_forward().tidy(), forecast.walk_forward().forecasts()]
    tables += [fit.exceedances(), spells.events(), runs.tidy(), runs.draws]
    tables += [model.pre_asymptotic(n_draws=10**6), ts.return_level(**shared).risk(0.3)]
    described = set(re.findall(r"`(\w+)`", (ROOT / "docs/columns.md").read_text("utf-8")))
    assert {name for table in tables for name in table} <= described


def test_nothing_is_public_by_accident():
    assert {name for name in dir(ts) if not name.startswith("_")} == set(ts.__all__) - {
        "__version__"
    }


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_a_fit_loads_no_heavy_library(tmp_path):
    code = """
import sys, tailspec as ts
ts.spectral_tail("logret(price) ~ lag(1:5)", data=ts.datasets.load("wti")).tidy()
print([m for m in ("statsmodels", "matplotlib", "scipy.stats", "joblib") if m in sys.modules])
"""
    assert python(code, tmp_path).stdout.strip() == "[]"


def test_the_unbuilt_source_says_what_to_do(tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(ts.__file__).parent, tmp_path / "tailspec", ignore=unbuilt)
    assert "pip install -e ." in python("import tailspec", tmp_path).stderr


def test_wti_equals_its_source(oil):
    from arch.data import wti

    source = wti.load().dropna()
    assert oil["price"].tolist() == source.iloc[:, 0].tolist()
    assert oil.index.tolist() == source.index.tolist()
    assert "Energy Information Administration" in oil.attrs["source"]


ROOT = Path(__file__).parent.parent
LAYERS = [
    "_version _kernels",
    "_base",
    "_core",
    "_data datasets _render",
    "_engine",
    "_hill _extremogram _index _paths",
    "_spectral _clusters _levels _forecast",
    "models _episodes",
    "_scan _report _study",
    "_r",
]


def test_the_r_verbs_are_those_of_python():
    for path, text in runpy.run_path(str(ROOT / "r/tools/write_verbs.py"))["files"]().items():
        assert path.read_text("utf-8") == text, "Run r/tools/write_verbs.py."


def test_imports_point_down_only():
    layer = {name: number for number, names in enumerate(LAYERS) for name in names.split()}
    package = Path(ts.__file__).parent
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for used in re.findall(r"from tailspec(?:\.| import )(\w+)", path.read_text("utf-8")):
            assert used == own or layer[used] < layer[own], f"{path.name} imports {used}"


def test_the_core_imports_only_arrays_and_kernels():
    libraries = "numpy", "scipy", "abc", "collections", "dataclasses", "functools", "math", "typing"
    ours = "_core", "_kernels", "_base.arrays", "_base.effort", "_base.quantiles", "_base.units"
    allowed = (*libraries, *(f"tailspec.{name}" for name in ours))
    for path in (Path(ts.__file__).parent / "_core").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                used = getattr(node, "module", node.names[0].name)
                assert used.startswith(allowed), f"{path.name} imports {used}"


def test_the_folders_of_the_data_form_no_circle():
    order = ["series", "description", "faults", "formula", "batch", "source", "input"]
    folder = Path(ts.__file__).parent / "_data"
    for path in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        for used in re.findall(
            r"from tailspec\._data(?:\.| import )(\w+)", path.read_text("utf-8")
        ):
            assert order.index(used) <= order.index(own), f"{path.name} imports {used}"


@pytest.mark.main_build
def test_the_code_in_the_readme_runs(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "README.md").read_text("utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)
    assert blocks
    for code, shown in blocks:
        exec(code, names)
        assert shown in capsys.readouterr().out


EXAMPLES = runpy.run_path(str(ROOT / "docs/examples.py"))


@pytest.mark.parametrize("page", EXAMPLES["PAGES"])
@pytest.mark.main_build
def test_the_worked_pages_show_what_their_code_prints(page):
    shown = (ROOT / f"docs/{page}.md").read_text("utf-8")
    assert EXAMPLES["rewritten"](page) == shown, "Run make examples."


def test_the_verbs_share_their_arguments():
    shared = dict(inspect.signature(ts.hill).parameters)
    del shared["method"], shared["ties"]
    verbs = (
        ts.spectral_tail,
        ts.extremogram,
        ts.extremal_index,
        ts.clusters,
        ts.return_level,
        ts.forecast,
        ts.episodes,
    )
    for verb in verbs:
        assert {name: inspect.signature(verb).parameters[name] for name in shared} == shared


@pytest.mark.parametrize("verb", [ts.hill, ts.forecast, ts.report])
def test_a_misspelt_keyword_is_refused_with_the_right_one(verb, returns):
    with pytest.raises(TypeError, match=rf"{verb.__name__}\(\) .* 'quantil'.*'quantile'"):
        verb(returns, quantil=0.9)


@pytest.mark.parametrize("member", [*DOCUMENTED, ts.datasets, ts.models], ids=DOCUMENTED.get)
def test_no_help_keeps_a_placeholder(member):
    assert not re.search(r"^ *<[a-z ]+>$", inspect.getdoc(member) or "", re.MULTILINE)
