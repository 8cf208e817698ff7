"""Simulated reports from the 12 UTC state of the CONUS case, and the errors of runs against that state.

conus_nudging.py reports DATA_DIR RUN_DIR    writes RUN_DIR/observations, from the output of runscripts/run_conus
conus_nudging.py errors DATA_DIR FILE...     scores files of pressure levels

It needs ecCodes's Python package and SciPy.
"""

import sys
from pathlib import Path
from typing import Any

import eccodes  # type: ignore[import-not-found]
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Map = NDArray[Any]
Fields = dict[Any, Map]
TRUTH = "init_12z/wrfprs_ruc13_00.tm00_G212"
START = "fcst_00z/wrfprs_ruc13_00.tm00_G212"
# GRIB1's parameters, and its types of level.
PRESSURE, HEIGHT, T, U, V, HUMIDITY = 1, 8, 11, 33, 34, 52
GROUND, ALOFT, SCREEN = 1, 100, 105
# The United States have about 70 sondes, 315 km apart, and 1500 stations.
SONDE_SPACING, STATIONS = 8, 1500


def read(path: Path) -> Fields:
    """By parameter, type of level and level; and "lat" and "lon"."""
    fields: Fields = {}
    with path.open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            keys = ("indicatorOfParameter", "indicatorOfTypeOfLevel", "level")
            eccodes.codes_set(handle, "missingValue", 1e30)
            values = eccodes.codes_get_values(handle)
            fields[tuple(eccodes.codes_get(handle, key, int) for key in keys)] = (
                np.where(values < 1e30, values, np.nan)
            )
            if "lat" not in fields:
                fields["lat"], fields["lon"] = (
                    eccodes.codes_get_array(handle, k)
                    for k in ("latitudes", "longitudes")
                )
                fields["width"] = np.array(eccodes.codes_get(handle, "Ni"))
            eccodes.codes_release(handle)
    return fields


def places(fields: Fields) -> Map:
    lat, lon = np.radians(fields["lat"]), np.radians(fields["lon"])
    return np.stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1
    )


def wind(fields: Fields, kind: int, level: int) -> Map:
    """East plus i times north, from the components along the grid."""
    width = int(fields["width"])
    lat, lon = (np.radians(fields[key]).reshape(-1, width) for key in ("lat", "lon"))
    east, north = (np.asarray(np.gradient(x, axis=1)) for x in (np.unwrap(lon), lat))
    along = east * np.cos(lat) + 1j * north
    return np.asarray(
        (fields[U, kind, level] + 1j * fields[V, kind, level])
        * (along / abs(along)).ravel()
    )


def nearest(truth: Fields, model: Fields) -> tuple[Map, Map]:
    """The model's point for each of the truth's, and whether it is 16 or more rows from the edge."""
    point, width = (
        np.asarray(KDTree(places(model)).query(places(truth))[1]),
        int(model["width"]),
    )
    rows, (j, i) = len(model["lat"]) // width, np.divmod(point, width)
    return point, (np.minimum(i, width - 1 - i) >= 16) & (
        np.minimum(j, rows - 1 - j) >= 16
    )


def write_reports(data: Path, run: Path) -> None:
    truth, start = read(data / TRUTH), read(data / START)
    constants, first = (
        read(run / "output/lfff00000000c"),
        read(run / "output/lfff00000000"),
    )
    point, inner = nearest(truth, constants)
    usable = (
        inner
        & (constants[81, GROUND, 0][point] > 0.5)
        & np.isfinite(truth[PRESSURE, GROUND, 0])
    )
    # The truth has no heights, so a station has the model's, and the truth's change of pressure since the start.
    pressure = (
        first[PRESSURE, GROUND, 0][point]
        * truth[PRESSURE, GROUND, 0]
        / start[PRESSURE, GROUND, 0]
        / 100
    )
    lines = [
        "station,type,time,latitude,longitude,elevation,pressure,direction,speed,temperature,humidity"
    ]

    def add(
        name: str, n: Any, hpa: float, air: complex, t: float, humidity: float
    ) -> None:
        site = f"{constants['lat'][point[n]]:.3f},{constants['lon'][point[n]]:.3f}"
        head = f"{name},2005-08-07T12:00,{site},{constants[HEIGHT, GROUND, 0][point[n]]:.0f},{hpa:.2f}"
        direction = np.degrees(np.arctan2(-air.real, -air.imag)) % 360
        lines.append(f"{head},{direction:.0f},{abs(air):.1f},{t:.2f},{humidity:.0f}")

    at_10_m = wind(truth, SCREEN, 10)
    for n in np.random.default_rng(0).choice(
        np.flatnonzero(usable), STATIONS, replace=False
    ):
        add(
            f"S{n},synop",
            n,
            pressure[n],
            at_10_m[n],
            truth[T, SCREEN, 2][n],
            truth[HUMIDITY, SCREEN, 2][n],
        )
    j, i = np.divmod(np.arange(len(point)), int(truth["width"]))
    for hpa in range(1000, 75, -25):
        aloft = wind(truth, ALOFT, hpa)
        is_clear = np.minimum(pressure, truth[PRESSURE, GROUND, 0] / 100) > hpa + 5
        for n in np.flatnonzero(
            usable & is_clear & (i % SONDE_SPACING == 0) & (j % SONDE_SPACING == 0)
        ):
            add(
                f"T{n},temp",
                n,
                hpa,
                aloft[n],
                truth[T, ALOFT, hpa][n],
                truth[HUMIDITY, ALOFT, hpa][n],
            )
    (run / "observations").mkdir(exist_ok=True)
    (run / "observations/simulated.csv").write_text("\n".join(lines) + "\n")
    (run / "observations/blklsttmp").write_text("")


def print_errors(data: Path, path: Path) -> None:
    truth, model = read(data / TRUTH), read(path)
    point, inner = nearest(truth, model)
    errors: list[list[Map]] = [[], []]
    for hpa in (925, 850, 700, 500, 300, 250, 200):
        counts = inner & (truth[PRESSURE, GROUND, 0] > 100 * (hpa + 25))
        errors[0].append(
            abs(wind(model, ALOFT, hpa)[point] - wind(truth, ALOFT, hpa))[counts]
        )
        errors[1].append((model[T, ALOFT, hpa][point] - truth[T, ALOFT, hpa])[counts])
    vector, warmth = (
        np.sqrt(np.nanmean(np.concatenate(parts) ** 2)) for parts in errors
    )
    print(f"{path}: wind {vector:.2f} m/s, temperature {warmth:.2f} K")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["reports", data, run]:
            write_reports(Path(data), Path(run))
        case ["errors", data, *paths]:
            for name in paths:
                print_errors(Path(data), Path(name))
        case _:
            sys.exit(__doc__)
