import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tailspec as ts

N = 900
VALUES = np.random.default_rng(0).standard_t(3, (3, N, 4))
VALUES[1, :, 2] = np.nan
COORDINATES = {
    "lat": [50.0, 45, 40],
    "time": pd.date_range("2001", periods=N),
    "lon": [0, 5, 10, 15],
}
GRID = xr.DataArray(VALUES, COORDINATES, name="rain")
SEEDED = {"seed": 1, "n_boot": 20}


@pytest.mark.parametrize(
    "order", [("time", "lat", "lon"), ("lon", "lat", "time"), ("lat", "time", "lon")]
)
def test_each_cell_is_fitted_alone_wherever_the_time_stands(order):
    res = ts.spectral_tail("diff(rain) ~ lag(1:2)", data=GRID.transpose(*order), **SEEDED)
    cube = res.to_xarray()
    assert dict(cube.sizes) == {"lat": 3, "lon": 4, "method": 2, "lag": 2, "x": 4}
    assert {"lat", "lon"} < set(res.tidy()) & set(res.glance()) & set(res.exceedances())
    alone = ts.spectral_tail(np.diff(VALUES[2, :, 1]), lags=2, **SEEDED).tidy()
    for name in ("estimate", "conf_high"):
        assert_allclose(cube[name].sel(lat=40, lon=5).to_numpy().ravel(), alone[name])
    assert cube["estimate"].isnull().all(["method", "lag", "x"]).sum() == 1


def test_a_map_shows_the_cells_in_place():
    res = ts.hill(GRID, n_boot=0)
    drawn = res.plot().collections[0].get_array().filled(np.nan)
    assert_allclose(drawn, res.to_xarray()["estimate"])
    assert "1 cells have no values" in str(res.summary())


def test_a_dataset_has_a_series_for_each_variable_and_cell():
    data = xr.Dataset({"rain": GRID, "index": ("time", VALUES[0, :, 0]), "mask": GRID[:, 0]})
    cross = ts.extremogram("rain ~ lag(index, 0)", data=data, n_boot=0).to_xarray()
    assert cross["estimate"].sel(lat=50, lon=0).item() == 1
    assert ts.hill("index", data=data, n_boot=0).nobs == N
    both = ts.hill(xr.Dataset({"a": GRID, "b": -GRID}), tail="upper", n_boot=0).to_xarray()
    lower = ts.hill(GRID, tail="lower", n_boot=0).to_xarray()
    assert_allclose(both["estimate"].sel(series="b"), lower["estimate"])


def test_dimensions_that_share_a_name_with_a_column():
    res = ts.spectral_tail(GRID.rename(lon="x", lat="y"), lags=1, x=0.5, n_boot=0)
    assert set(res.tidy()["x_dim"]) == {0, 5, 10, 15}
    assert res.to_xarray()["x"].to_numpy().tolist() == [0, 5, 10, 15]


def test_the_time_can_be_named_and_is_never_guessed_among_three():
    bare = xr.DataArray(VALUES, dims=("a", "b", "c"))
    with pytest.raises(ts.TailspecError, match="Name it with time="):
        ts.hill(bare)
    assert_allclose(ts.hill(bare, time="b", n_boot=0).params, ts.hill(GRID, n_boot=0).params)


def test_two_dimensions_still_read_as_a_frame():
    stations = GRID[0].assign_coords(lon=list("abcd"))
    frame = stations.to_pandas()
    assert ts.hill(stations.T, n_boot=0).params.equals(ts.hill(frame, n_boot=0).params)
    assert (
        ts.hill("b", data=stations.T, **SEEDED)
        .tidy()
        .equals(ts.hill("b", data=frame, **SEEDED).tidy())
    )


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_cftime_calendars(calendar):
    time = xr.date_range("2001-01-01", periods=N, calendar=calendar, use_cftime=True)
    series = xr.DataArray(VALUES[0, :, 0], {"time": time})
    options = {"n_boot": 0, "quantile": 0.8}
    seasons = ts.extremogram("x | season()", data=series[::-1], **options).tidy()
    winter = ts.extremogram(series.where(series["time"].dt.season == "DJF").to_numpy(), **options)
    assert_allclose(seasons.query("group == 'DJF'")["estimate"], winter.params)
    windows = ts.hill(series, rolling="360D", step="180D", **options)
    assert windows.glance()["start"].tolist() == list(time[:541:180])
    windows.plot()


@pytest.mark.parametrize("chunks", [{"lat": 1, "lon": 3}, {"time": 100}])
def test_a_lazy_grid_is_fitted_tile_by_tile_on_the_active_scheduler(chunks, monkeypatch):
    monkeypatch.setattr("tailspec._data.input.loading._LAZY_PIECE_VALUES", 2 * N)
    calls = []

    def scheduler(graph, keys, **options):
        calls.append(len(keys))
        return dask.get(graph, keys, **options)

    with dask.config.set(scheduler=scheduler):
        lazy = ts.extremogram(GRID.chunk(chunks), **SEEDED)
    assert sum(calls) >= 6
    assert lazy.tidy().equals(ts.extremogram(GRID, **SEEDED).tidy())


def test_a_cluster_gives_the_same_numbers(client):
    lazy = ts.spectral_tail("diff(rain) | year()", data=GRID.chunk(lat=1), k=30, **SEEDED)
    assert lazy.tidy().equals(
        ts.spectral_tail("diff(rain) | year()", data=GRID, k=30, **SEEDED).tidy()
    )
