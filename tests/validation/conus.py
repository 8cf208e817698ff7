"""The files of the case over the United States, read with ecCodes, and its run directory."""

from pathlib import Path
from typing import Any

import eccodes  # type: ignore[import-not-found]
import numpy as np
from runs import DATA, SCRATCH, Map, foehn, folder
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

Fields = dict[Any, Map]
TRUTH = DATA / "conus/init_12z/wrfprs_ruc13_00.tm00_G212"
START = DATA / "conus/fcst_00z/wrfprs_ruc13_00.tm00_G212"
# GRIB1's parameters, and its types of level.
PRESSURE, HEIGHT, T, U, V, HUMIDITY, RAIN = 1, 8, 11, 33, 34, 52, 61
GROUND, ALOFT, SCREEN = 1, 100, 105


def free_run() -> Path:
    """The first 12 h of `runscripts/run_conus`, with a restart file at 9 h. It is made once."""
    if (SCRATCH / "conus/YUTIMING").exists():
        return SCRATCH / "conus"
    run = folder("conus")
    domain = "--center 39,-97 --dx 27.8 --size 169x125 --hours 15"
    foehn(
        run,
        f"prep --from $DATA/conus/fcst_00z {domain}",
        "LMGRID.startlon_tot=-22, startlat_tot=-15",
    )
    foehn(
        run,
        "run",
        "RUNCTL.hstop=12",
        "IOCTL.nhour_restart=9,9,1",
        "DIACTL.nincmeanval=1",
    )
    return run


def whole_day() -> Path:
    """What `runscripts/run_conus` runs."""
    run = folder("conus-day")
    domain = "--center 39,-97 --dx 27.8 --size 169x125 --hours 24"
    foehn(
        run,
        f"prep --from $DATA/conus/fcst_00z {domain}",
        "LMGRID.startlon_tot=-22, startlat_tot=-15",
    )
    foehn(run, "run", "GRIBOUT.hcomb=0,24,12")
    return run


def read(path: Path) -> Fields:
    """By parameter, type of level and level; and "lat" and "lon"."""
    fields: Fields = {}
    with path.open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            keys = ("indicatorOfParameter", "indicatorOfTypeOfLevel", "level")
            eccodes.codes_set(handle, "missingValue", 1e30)
            values = eccodes.codes_get_values(handle)
            key = tuple(eccodes.codes_get(handle, key, int) for key in keys)
            # Other tables reuse the numbers. Of two sums, that from the start counts.
            is_standard = eccodes.codes_get(handle, "table2Version") < 128
            if is_standard and (
                key not in fields or eccodes.codes_get(handle, "startStep", int) == 0
            ):
                fields[key] = np.where(values < 1e30, values, np.nan)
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


def rotated(fields: Fields) -> tuple[Map, Map]:
    """The latitudes and longitudes (degrees) of the points, from an origin at 39 N, 97 W."""
    origin = places(
        {"lat": np.array([39.0, 0.0, 129.0]), "lon": np.array([-97.0, -7.0, -97.0])}
    )
    forward, east, north = origin @ places(fields).T
    return np.degrees(np.arcsin(north)), np.degrees(np.arctan2(east, forward))


def scored_area(fields: Fields) -> Map:
    """The points that lie about 4 degrees or more inside foehn's domain."""
    lat, lon = rotated(fields)
    return (lat >= -11) & (lat <= 12) & (lon >= -18) & (lon <= 16)


def at_points(ours: Fields, truth: Fields) -> Fields:
    """foehn's fields, interpolated to the points of `truth`."""
    lat, lon = rotated(truth)
    indices = [4 * (lat + 15), 4 * (lon + 22)]
    return {
        key: map_coordinates(values.reshape(-1, 169), indices, order=1)
        for key, values in ours.items()
        if isinstance(key, tuple)
    }


def stage_two(first: int, last: int) -> Map:
    """The observed precipitation (mm) between two hours of the forecast."""
    paths = sorted((DATA / "conus/obs_stage2_precip").iterdir())[first + 1 : last + 1]
    return np.asarray(np.sum([read(path)[RAIN, GROUND, 0] for path in paths], axis=0))


def equitable_threat_score(said: Map, seen: Map) -> float:
    chance = said.sum() * seen.mean()
    return float(((said & seen).sum() - chance) / ((said | seen).sum() - chance))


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
