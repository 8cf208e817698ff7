"""Reports that are sampled from the 12 UTC state of the United States, and a run's errors against that state."""

from pathlib import Path
from typing import Any

import numpy as np
from conus import (
    ALOFT,
    GROUND,
    HEIGHT,
    HUMIDITY,
    PRESSURE,
    SCREEN,
    START,
    TRUTH,
    T,
    nearest,
    read,
    wind,
)
from runs import Map, rms

LAND = 81
# The United States have about 70 sondes, 315 km apart, and 1500 stations.
SONDE_SPACING, STATIONS = 8, 1500


def write_reports(run: Path) -> None:
    """Into its folder `observations`, on the ground of its output."""
    truth, start = read(TRUTH), read(START)
    constants, first = (
        read(run / "output/lfff00000000c"),
        read(run / "output/lfff00000000"),
    )
    point, inner = nearest(truth, constants)
    usable = (
        inner
        & (constants[LAND, GROUND, 0][point] > 0.5)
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


def area_errors(path: Path) -> list[float]:
    """Of the wind (m/s) and the temperature (K) in a file of pressure levels."""
    truth, model = read(TRUTH), read(path)
    point, inner = nearest(truth, model)
    errors: list[list[Map]] = [[], []]
    for hpa in (925, 850, 700, 500, 300, 250, 200):
        counts = inner & (truth[PRESSURE, GROUND, 0] > 100 * (hpa + 25))
        errors[0].append(
            abs(wind(model, ALOFT, hpa)[point] - wind(truth, ALOFT, hpa))[counts]
        )
        errors[1].append((model[T, ALOFT, hpa][point] - truth[T, ALOFT, hpa])[counts])
    return [rms(np.concatenate(parts)) for parts in errors]
