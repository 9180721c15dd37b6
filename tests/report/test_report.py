import html
import json
import os
import pickle
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailspec as ts
from tailspec._engine.inference.null import adjusted

DAYS = pd.date_range("2001-01-01", periods=3000)
GARCH = ts.models.Garch(0.1, 0.14, 0.84, df=4)
HOSTILE = r"<script>document.title='hacked'</script> $\bad{$ & 5%"


def noise(seed=0):
    return pd.Series(np.random.default_rng(seed).standard_t(3, len(DAYS)), DAYS, name="r")


def topics(data, **arguments):
    return ts.report(data, seed=1, n_boot=50, **arguments).findings().set_index("topic")


@pytest.fixture(scope="module")
def report(oil):
    return ts.report("logret(price)", data=oil, seed=1)


@pytest.fixture(scope="module")
def hostile():
    return ts.report(pd.Series(GARCH.simulate(len(DAYS), seed=1), DAYS, name=HOSTILE), seed=1)


def test_the_findings_have_the_figures_of_the_data(report, returns):
    is_extreme = np.abs(returns) > np.sort(np.abs(returns))[-417]
    share = is_extreme[1:][is_extreme[:-1]].mean()
    texts = report.findings().set_index("topic")["text"]
    assert f"extreme too {share:.0%} of the time" in texts["clustering"]
    assert "by chance it would be 5%" in texts["clustering"]
    assert f"{is_extreme[:4160].mean():.1%} of the first half" in texts["stability"]
    assert f"is {np.expm1(returns.min()):.0%}" in texts["return_level"]


def test_its_results_are_those_of_the_verbs(report, oil):
    arguments = {"data": oil, "seed": 1}
    own = {
        "extremogram": ts.extremogram("logret(price)", lags=40, **arguments),
        "forecast": ts.forecast("logret(price)", lags=10, shock=-0.1, **arguments),
        "return_level": ts.return_level("logret(price)", tail=["lower", "upper"], **arguments),
        "clusters": ts.clusters("logret(price)", **arguments),
    }
    for name, result in own.items():
        pd.testing.assert_frame_equal(report.results[name].tidy(), result.tidy())


def test_the_printed_call_repeats_it(oil):
    first = ts.report("logret(price)", data=oil["2010":], quantile=np.float64(0.9), lags=3)
    call = first._document.sections[-1].blocks[-1].partition("report: ")[2]
    again = eval(call, {"ts": ts, "data": oil["2010":]})
    assert again.to_dict() == first.to_dict() == pickle.loads(pickle.dumps(first)).to_dict()
    json.dumps(first.to_dict(), allow_nan=False)


def test_noise_is_called_independent_and_gets_no_forecast():
    found = ts.report(noise(), seed=1)
    assert "independent" in str(found).splitlines()[0]
    assert "forecast" not in {*found.results, *found.findings()["topic"]}


@pytest.mark.main_build
def test_false_detections_are_rare():
    panel = pd.DataFrame({seed: noise(seed)[:1500] for seed in range(60)})
    reports = [ts.report(panel[name], seed=name, n_boot=0).glance() for name in panel]
    counts = (pd.concat(reports).filter(like="p_") <= 0.05).sum()
    assert counts.max() <= stats.binom.isf(0.001, 60, 0.05)


def test_a_season_that_explains_the_bunching_is_named():
    found = topics(noise().abs() * np.exp(np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365)))
    assert found["detected"]["season"]
    assert not found["detected"]["clustering"]
    assert "season explains" in found["text"]["clustering"]
    assert re.search("in (December|January), and", found["text"]["season"])


def test_so_is_the_time_of_day():
    hours = pd.date_range("2020-01-01", periods=len(DAYS), freq="h", tz="Asia/Tokyo")
    found = topics(noise().set_axis(hours) * np.where((hours.hour >= 9) & (hours.hour < 15), 4, 1))
    assert "time of day explains" in found["text"]["clustering"]
    assert re.search("hours at (9|1[0-4]):00, and", found["text"]["season"])


def test_a_change_and_an_asymmetry_are_found():
    assert topics(noise() * np.repeat([1, 3], len(DAYS) // 2))["detected"]["stability"]
    values = noise().to_numpy().copy()
    for t in range(3, len(values)):
        values[t] *= 2.5 if values[t - 3 : t].min() < -3 else 1
    assert topics(values)["text"]["asymmetry"].startswith("Falls bring more")


def test_prices_get_their_warning_first(oil):
    with pytest.warns(ts.TailspecWarning, match="price levels"):
        first = ts.report("price", data=oil, seed=1).findings().iloc[0]
    assert first["topic"] == "data"
    assert first["detected"]


def test_a_panel_is_ranked_and_a_bad_member_left_out():
    panel = pd.DataFrame({"calm": noise(), "wild": GARCH.simulate(len(DAYS), seed=1), "flat": 1.0})
    with pytest.warns(ts.TailspecWarning, match="flat"):
        found = ts.report(panel, seed=1)
    assert found.glance()["series"].tolist() == ["wild", "calm"]
    assert "in 1 of the 2 series: wild" in " ".join(str(found).split())
    assert "Left out. flat: The series is constant" in str(found)


def test_adjusted_p_values_are_scipys():
    p_values = np.random.default_rng(0).random(30) ** 3
    np.testing.assert_allclose(adjusted(p_values), stats.false_discovery_control(p_values))


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(
    "data",
    [
        noise()[:60],
        noise().to_numpy(),
        noise().abs().round().clip(upper=6),
        noise().abs().where(noise(1) > 3, 0),
        -noise().abs(),
        noise().where(noise(1) > -1),
        noise()[:400].set_axis(pd.period_range("1980-01", periods=400, freq="M")),
        noise()[DAYS.month < 4],
    ],
    ids=["short", "undated", "capped", "sparse", "negative", "gappy", "monthly", "winters"],
)
def test_awkward_series_get_a_report_without_holes(data):
    found = ts.report(data, seed=1, n_boot=50)
    text = re.sub('src="[^"]*"', "", found._repr_html_())
    assert not re.search(r"\b(nan|unknown|None)\b", text)
    for topic, name in (("return_level", "Return levels"), ("season", "Season")):
        assert topic in found.findings()["topic"].tolist() or f"{name}: " in str(found)


def test_what_cannot_be_reported_is_refused(oil, report, tmp_path):
    with pytest.raises(ts.TailspecError, match="its own extremes"):
        ts.report("logret(price) ~ lag(price, 1)", data=oil)
    with pytest.raises(ts.TailspecError, match=r"\.html or \.pdf"):
        report.save(tmp_path / "oil.docx")
    with pytest.raises(ts.TailspecError, match="no folder"):
        report.save(tmp_path / "absent" / "oil.pdf")


def test_a_failed_save_leaves_the_old_file(report, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    path = tmp_path / "oil.html"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        report.save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("oil.html", "old")]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
def test_the_pdf_has_pages_with_the_names_as_text(hostile, tmp_path):
    import matplotlib

    with matplotlib.rc_context({"text.usetex": True}):
        path = hostile.save(tmp_path / "report.pdf")
    text = subprocess.check_output(["pdftotext", path, "-"], text=True)
    assert text.count("\f") > 1
    assert "".join(HOSTILE.split()) in "".join(text.split())
    assert "Extremes cluster" in " ".join(text.split())


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.main_build
def test_a_browser_shows_the_html_without_a_network(hostile, tmp_path):
    page = hostile.save(tmp_path / "report.html").read_text("utf-8")
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="([^"]*)"', page))
    probe = """<script>onload = () => document.body.innerText = JSON.stringify({
        heading: document.querySelector("h1").innerText, scripts: document.scripts.length,
        widths: [...document.images].map(image => image.naturalWidth),
        overflow: document.documentElement.scrollWidth > innerWidth})</script>"""
    (tmp_path / "probed.html").write_text(page + probe, "utf-8")
    flags = ["--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]
    command = [
        "chromium",
        *flags,
        f"--user-data-dir={tmp_path}",
        (tmp_path / "probed.html").as_uri(),
    ]
    plain = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, env=plain).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom)[1]))
    assert seen["heading"] == f"Extremes of {HOSTILE}"
    assert seen["scripts"] == 1  # the probe
    assert len(seen["widths"]) == 6
    assert min(seen["widths"]) > 0
    assert not seen["overflow"]


@pytest.mark.filterwarnings("ignore::tailspec.TailspecWarning")
@pytest.mark.parametrize(
    "arguments", [{"ci": "percentile"}, {"max_gap": "2D"}, {"freq": "D"}, {"rolling": 700}]
)
def test_shared_arguments_leave_a_forecast_or_its_reason(arguments, oil):
    found = ts.report("logret(price)", data=oil["2008":][:701], seed=1, n_boot=20, **arguments)
    assert "forecast" in found.results or "Forecast: " in str(found)
    assert "unknown" not in str(found)
    assert found.plot().has_data()
