"""Real forecasts: their errors beside WRF's, and how quietly they start."""

from pathlib import Path

import numpy as np
from conus import (
    ALOFT,
    GROUND,
    HUMIDITY,
    PRESSURE,
    RAIN,
    SCREEN,
    START,
    TRUTH,
    Fields,
    T,
    U,
    V,
    at_points,
    equitable_threat_score,
    free_run,
    read,
    scored_area,
    stage_two,
)
from runs import (
    Map,
    foehn,
    folder,
    listed,
    pressure_tendency,
    protocol,
    require,
    rms,
    row,
)

LEVELS = (850, 500, 250)
SPEED = 32
SCORED = [
    *((name, ALOFT, hpa) for name in (T, SPEED) for hpa in LEVELS),
    (HUMIDITY, ALOFT, 700),
    (T, SCREEN, 2),
]


def with_speeds(fields: Fields) -> Fields:
    return fields | {
        (SPEED, ALOFT, hpa): np.hypot(fields[U, ALOFT, hpa], fields[V, ALOFT, hpa])
        for hpa in LEVELS
    }


def on_the_truths_points(run: Path) -> Fields:
    ours = read(run / "output/lfff00120000") | read(run / "output/lfff00120000p")
    return with_speeds(at_points(ours, truth))


def score(name: str, forecast: Fields) -> Map:
    """Prints its row, and returns its errors."""
    is_clear = [
        area & (truth[PRESSURE, GROUND, 0] > 100 * (level + 25)) for *_, level in SCORED
    ]
    errors = np.array(
        [
            rms((forecast[key] - truth[key])[where])
            for key, where in zip(SCORED, is_clear, strict=True)
        ]
    )
    rain = ""
    if name != "Persistence":
        fallen = forecast[RAIN, GROUND, 0][is_seen]
        skill = equitable_threat_score(fallen >= 1, observed[is_seen] >= 1)
        rain = f"{skill:.2f} | {fallen.mean():.2f}"
    row(
        name,
        listed(errors[:3]),
        listed(errors[3:6]),
        f"{errors[6]:.1f}",
        f"{errors[7]:.2f}",
        rain,
    )
    return errors


truth = with_speeds(read(TRUTH))
area, observed = scored_area(truth), stage_two(0, 12)
is_seen = area & np.isfinite(observed)

free = free_run()
leapfrog = folder("conus-leapfrog", like=free)
foehn(leapfrog, "run", "RUNCTL.hstop=12, dt=120", "DYNCTL.l2tls=F")
ours, leaps = (
    score("foehn", on_the_truths_points(free)),
    score("Leapfrog", on_the_truths_points(leapfrog)),
)
wrf = score("WRF", with_speeds(read(START.with_name("wrfprs_ruc13_12.tm00_G212"))))
persistence = score("Persistence", with_speeds(read(START)))
ratio = np.mean(ours[:7] / wrf[:7])
print(
    f"Aloft {ratio:.2f} times WRF's error; {observed[is_seen].mean():.2f} mm of rain were observed"
)
require(
    ratio < 1.15 and (np.maximum(ours, leaps) < persistence).all(),
    "near WRF, and better than persistence",
)

for kind, hours in [(2, (0.0, 1.0)), (1, (0.5, 1.0))]:
    run = folder("conus-filtered", like=free)
    (run / "INPUT_INI").write_text(f"&INICTL ndfi={kind} /")
    foehn(run, "run", "RUNCTL.hstop=1, ldfi=T", "DIACTL.nincmeanval=1")
    raw, filtered = (pressure_tendency(either, *hours) for either in (free, run))
    row(f"`ndfi = {kind}`, {hours} h", f"{raw:.3f} to {filtered:.3f} Pa/s")
    require(filtered < 0.6 * raw, "a quieter start with the filter")

nest = folder("nest")
foehn(
    nest,
    "prep --from ../conus/output --center 39,-105.5 --dx 2.8 --size 100x100 --hours 3",
)
foehn(nest, "run", "DIACTL.nincmeanval=1")
columns = protocol(nest)
late = columns["dpsdt"][columns["hours"] > 1 / 3].max() / 100
row(
    "Nest",
    f"{columns['dpsdt'][1] / 100:.2f} Pa/s at first",
    f"at most {late:.3f} Pa/s after 20 minutes",
)

for source, centre in [("ifs_ml137_20181115", "47,10"), ("nam211_20180917", "40,-106")]:
    run = folder("start")
    foehn(
        run,
        f"prep --from $DATA/driving/{source} --center {centre} --dx 20 --size 64x64 --hours 2 --hold",
    )
    foehn(run, "run", "DIACTL.nincmeanval=1")
    row(
        source,
        f"{pressure_tendency(run, 0, 0.25):.3f} Pa/s at first",
        f"{pressure_tendency(run, 1, 2):.3f} Pa/s",
    )
