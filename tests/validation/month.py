"""Thirty days under a moving sun and steady boundaries: in one run, and as a chain of daily restarts."""

import os
import subprocess
import time
from pathlib import Path

import numpy as np
from runs import FOEHN, ROOT, fields, foehn, folder, protocol, require, row

DAYS = 30
# The depths (m) of the layers' bottoms, and the most that any soil but peat has of pores.
BOTTOMS = np.array([0.01, 0.03, 0.09, 0.27, 0.81, 2.43, 7.29, 21.87])
PORES = 0.507


def resident(process: subprocess.Popen[bytes]) -> float:
    """Its memory (MiB), or NaN once it has ended."""
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(
        (int(line.split()[1]) / 1024 for line in lines if line.startswith("VmRSS")),
        np.nan,
    )


whole = folder("month")
domain = f"--center 39,-100 --dx 28 --size 22x22 --hours {24 * DAYS} --hold"
foehn(whole, f"prep --from $DATA/driving/nam211_20180917 {domain}")
chain = folder("month-in-legs", like=whole)
path = f"{Path(FOEHN).parent}:{os.environ['PATH']}"
quiet = os.environ | {"PATH": path, "FOEHN_LOG": "error"}
legs = subprocess.Popen(
    [ROOT / "runscripts/climate.sh", chain, str(DAYS), "1"], env=quiet
)
run, memory = subprocess.Popen([FOEHN, "run", whole, "--threads", "1"], env=quiet), []
while run.poll() is None:
    memory.append(resident(run))
    time.sleep(0.5)
require(run.returncode == 0 and legs.wait() == 0, "both runs end")

last = f"output/lfff{DAYS}000000"
require(
    (whole / last).read_bytes() == (chain / last).read_bytes(),
    "the chain ends in the same bytes",
)
_, early, *_, late = (np.nanmax(part) for part in np.array_split(np.array(memory), 10))
row("Memory in the second and the last tenth", f"{early:.1f} and {late:.1f} MiB")
require(late < 1.02 * early, "no growth in memory")

columns = protocol(whole)
means = [columns["ps"][columns["hours"] // 24 == day].mean() for day in range(1, DAYS)]
row(
    "Daily mean of the surface pressure, from the second day on",
    f"{min(means):.2f} to {max(means):.2f} hPa",
)
require(np.ptp(means) < 0.5, "no drift in mass")

hours = [
    whole / f"output/lfff{day:02}{hour}0000" for day in range(DAYS) for hour in (12, 21)
]
soils = [fields(path, "--fields T_SO,W_SO,T_G") for path in hours]
warmth, water, ground = (
    np.array([soil[name] for soil in soils]) for name in ("T_SO", "W_SO", "T_G")
)
wetness = water[:, -len(BOTTOMS) :] / np.diff(BOTTOMS, prepend=0)[:, None, None]
swing = ground[1::2].mean(axis=(1, 2)) - ground[::2].mean(axis=(1, 2))
row("The soil's temperature", f"{np.nanmin(warmth):.0f} to {np.nanmax(warmth):.0f} K")
row("Its water, by volume", f"{np.nanmin(wetness):.3f} to {np.nanmax(wetness):.3f}")
row(
    "The ground's mean warming from dawn to the afternoon",
    f"{swing.min():.1f} to {swing.max():.1f} K",
)
require(
    np.nanmin(warmth) > 250 and np.nanmax(warmth) < 335,
    "the soil's temperature within bounds",
)
require(
    np.nanmin(wetness) > 0 and np.nanmax(wetness) <= PORES and swing.min() > 0,
    "its water too, and a daily cycle",
)
