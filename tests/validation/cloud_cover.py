"""The six-hour mean cloud cover over Poland on two summer days, beside that of the GFS forecast that drives it."""

from pathlib import Path

import eccodes  # type: ignore[import-not-found]
import numpy as np
from runs import DATA, Map, fields, foehn, folder, require, rms, row
from scipy.interpolate import RegularGridInterpolator

LAYERS = {
    "CLCT": "atmosphere",
    "CLCL": "lowCloudLayer",
    "CLCM": "middleCloudLayer",
    "CLCH": "highCloudLayer",
}
INNER = np.s_[6:-6, 6:-6]


def gfs_covers(path: Path, places: tuple[Map, Map]) -> dict[str, Map]:
    """In per cent, by the type of level."""
    covers = {}
    with path.open("rb") as file:
        while handle := eccodes.codes_grib_new_from_file(file):
            if eccodes.codes_get(handle, "shortName") == "tcc":
                lat, lon, values = (
                    eccodes.codes_get_array(handle, key).reshape(
                        -1, eccodes.codes_get(handle, "Ni")
                    )
                    for key in ("latitudes", "longitudes", "values")
                )
                at = RegularGridInterpolator((lat[:, 0], lon[0]), values)
                covers[eccodes.codes_get(handle, "typeOfLevel")] = at(places)
            eccodes.codes_release(handle)
    return covers


for date, hours in [("20200804", 12), ("20200815", 6)]:
    run, source = folder(f"gfs-{date}"), DATA / f"driving/gfs_poland_{date}"
    foehn(
        run, f"prep --from {source} --center 52,19 --dx 14 --size 46x54 --hours {hours}"
    )
    foehn(run, "run")
    constants = fields(run / "output/lfff00000000c")
    lat, lon = (np.degrees(constants[name][INNER]) for name in ("RLAT", "RLON"))
    hourly = [
        fields(run / f"output/lfff00{hour:02}0000", f"--fields {','.join(LAYERS)}")
        for hour in range(hours + 1)
    ]
    for end in range(6, hours + 1, 6):
        gfs = gfs_covers(
            source / f"gfs.f{end:03}",
            (lat, lon),
        )
        cells = []
        for name, level in LAYERS.items():
            series = [100 * maps[name][INNER] for maps in hourly[end - 6 : end + 1]]
            ours, theirs = np.trapezoid(series, axis=0) / 6, gfs[level]
            cells.append(f"{ours.mean():.0f} / {theirs.mean():.0f}")
            if name == "CLCT":
                cells.append(f"{rms(ours - theirs):.0f}")
                bias = ours.mean() - theirs.mean()
        row(f"{date}, {end - 6} to {end} h", *cells)
        require(abs(bias) < 20, "the total cover within 20 % of the sky of GFS's")
