"""Time and numbers as files have them: calendars, offsets and the CF conventions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailspec as ts

DAYS = pd.date_range("1961", "1980-12-31")
NOISE = pd.Series(np.random.default_rng(1).standard_t(3, DAYS.size), DAYS, name="x")


def levels(*args, **options):
    return ts.return_level(*args, n_boot=0, **options).params.to_numpy()


def counts(*args, **options):
    return ts.extremogram(*args, lags=1, n_boot=0, **options).glance()


@pytest.mark.parametrize("first", [1925, 1961, 1995])
@pytest.mark.parametrize("n_years", [12, 100])
def test_two_digit_years_keep_their_order(first, n_years):
    months = pd.period_range(str(first), periods=12 * n_years, freq="M")
    values = NOISE.to_numpy()[: len(months)]
    parts = pd.DataFrame({"yy": months.year % 100, "mm": months.month, "dd": 1, "x": values})
    for data in (parts, parts[::-1]):
        found = ts.hill("diff(x)", data=data, k=40, n_boot=0).exceedances()
        assert_allclose(
            found["value"], ts.hill(np.diff(values), k=40, n_boot=0).exceedances()["value"]
        )


def test_a_spreadsheets_day_numbers():
    sheet = pd.DataFrame({"Date": (DAYS - pd.Timestamp("1899-12-30")).days, "x": NOISE.to_numpy()})
    for data, options in (
        (sheet[::-1], {}),
        (sheet, {"time": "Date"}),
        (sheet.set_index("Date"), {}),
    ):
        fit = ts.extremogram("x", data=data, n_boot=0, max_gap=3, **options)
        assert_allclose(NOISE[fit.exceedances()["time"]], fit.exceedances()["value"])
    assert "spreadsheet" in " ".join(fit.to_dict()["notes"])
    with pytest.raises(ts.TailspecError, match="needs dates"):  # mere row numbers
        levels("x", data=sheet.assign(Date=np.arange(len(sheet)) + 5000))


@pytest.mark.parametrize(
    "freq",
    [
        *("MS", "ME", "BME", "QS-NOV", "W-WED", "SMS", "2B"),
        pd.offsets.MonthBegin(6),
        pd.DateOffset(months=1),
        pd.offsets.CustomBusinessDay(holidays=pd.date_range("1901", periods=30, freq="11D")),
        pd.offsets.BusinessHour(),
    ],
    ids=str,
)
@pytest.mark.filterwarnings(
    "ignore:The steps in time are uneven"
)  # every other working day, without freq
def test_each_offset_counts_its_own_steps(freq):
    if isinstance(freq, str) and "ME" in freq and pd.__version__ < "2.2":
        freq = freq.removesuffix("E")
    series = pd.Series(NOISE.to_numpy()[:700], pd.date_range("1900-12-03", periods=700, freq=freq))
    holed = series.drop(series.index[[10, 11, 400]])
    assert counts(series)["nobs"].item() == 700  # without a warning of uneven steps
    assert counts(holed, freq=freq)["n_missing"].item() == 3
    lost = ts.hill("diff(x)", data=holed.to_frame("x"), max_gap=freq, n_boot=0).glance()[
        "n_missing"
    ]
    assert lost.item() == 2


def test_periods_count_by_number():
    months = pd.Series(NOISE.to_numpy()[:1200], pd.period_range("1900-02", periods=1200, freq="M"))
    assert counts(months.drop(months.index[7]), freq=1)["n_missing"].item() == 1


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize(
    ("span", "rule"), [("4Y", "4YS"), (pd.DateOffset(months=30), "30MS"), ("1000D", "1000D")]
)
def test_windows_follow_the_calendar(span, rule, zone):
    series = NOISE.shift(7305, freq="D")
    sizes = series.resample(rule).size()
    table = ts.hill(series.tz_localize(zone), rolling=span, step=span, n_boot=0).glance()
    assert table["nobs"].tolist() == sizes[sizes > 0.9 * sizes.max()].tolist()


def test_a_day_of_25_hours_is_no_gap():
    local = NOISE.shift(10_000, freq="D").tz_localize("Europe/Berlin").to_frame()
    assert ts.hill("diff(x)", data=local, max_gap="1D", n_boot=0).glance()["n_missing"].item() == 0


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("code", ["_FillValue", "missing_value"])
def test_cf_attributes_are_decoded(xr, calendar, code):
    packed = (100 * NOISE).round().to_numpy().astype("int16")
    packed[::500] = -32767
    time = (
        "time",
        24.0 * np.arange(len(packed)),
        {"units": "hours since 1961-01-01", "calendar": calendar},
    )
    raw = xr.DataArray(
        packed,
        {"time": time},
        name="x",
        attrs={"scale_factor": 0.01, "add_offset": 0.5, code: -32767},
    )
    values = np.where(packed == -32767, np.nan, packed / 100 + 0.5)
    decoded = xr.decode_cf(raw.to_dataset())["x"].copy(data=values)
    for data in (raw, raw.to_dataset(), raw.chunk()):
        assert_allclose(levels(data), levels(decoded), rtol=1e-5)
    assert raw.attrs["scale_factor"] == 0.01


def test_months_since_and_units_that_cannot_be_read(xr):
    def monthly(units):
        return xr.DataArray(
            NOISE.to_numpy()[:900], {"time": ("time", np.arange(900) + 0.5, {"units": units})}
        )

    assert_allclose(
        levels(monthly("months since 1900-01-01")),
        levels(NOISE.to_numpy()[:900], per_year=12),
        1e-3,
    )
    with pytest.raises(ts.TailspecError, match="cannot decode"):
        levels(monthly("days since the flood"))


def test_a_map_keeps_its_axes_and_units(xr, tmp_path):
    coordinates = {
        "time": DAYS[:1800],
        "lat": ("lat", [40.0, 41], {"units": "degrees_north"}),
        "lon": [3, 4],
    }
    grid = xr.DataArray(
        NOISE.to_numpy()[:7200].reshape(-1, 2, 2), coordinates, name="t", attrs={"units": "K"}
    )
    found = ts.return_level(grid, p=[0.001, 0.01], n_boot=20).to_xarray()
    assert found["lat"].attrs == {"units": "degrees_north"}
    assert found["conf_high"].attrs == {"units": "K"}
    index = ts.hill(grid, n_boot=0).to_xarray()
    assert "units" not in index["estimate"].attrs
    stacked = ts.hill(grid.stack(cell=["lat", "lon"]), n_boot=0).to_xarray()
    xr.testing.assert_identical(
        stacked.unstack()["estimate"], index["estimate"].drop_vars("series")
    )
    windows = ts.hill("t | season()", data=grid, rolling="4Y", quantile=0.8, n_boot=0).to_xarray()
    for dataset in (found, windows):
        dataset.to_netcdf(tmp_path / "out.nc", engine="scipy")
        assert_allclose(xr.load_dataset(tmp_path / "out.nc")["estimate"], dataset["estimate"])


@pytest.mark.parametrize("zone", ["America/Santiago", "America/Sao_Paulo", "Europe/Berlin"])
def test_summer_time_may_end_at_any_hour_of_the_night(zone):
    stamps = pd.date_range("2016-01-05", periods=len(NOISE), freq="h", tz=zone)
    zoned, local = (pd.Series(NOISE.to_numpy(), t) for t in (stamps, stamps.tz_localize(None)))
    assert counts(local, seed=1).equals(counts(zoned, seed=1))


def test_nested_columns_of_polars_are_passed_over():
    import polars as pl

    frame = pl.DataFrame({"date": DAYS.values, "x": NOISE.to_numpy()}).with_columns(
        record=pl.struct("x", other="x"), items=pl.concat_list("x", "x")
    )
    assert_allclose(levels("x", data=frame), levels(NOISE))
    assert_allclose(levels(frame), levels(NOISE))
