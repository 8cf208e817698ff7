"""The rain of `runscripts/run_conus` by night and by day, against Stage II and beside WRF's."""

from pathlib import Path

import numpy as np
from conus import (
    GROUND,
    RAIN,
    START,
    TRUTH,
    at_points,
    equitable_threat_score,
    read,
    scored_area,
    stage_two,
    whole_day,
)
from runs import Map, listed, require, row


def halves(night: Map, day_and_night: Map) -> list[Map]:
    return [night, day_and_night - night]


def ours(path: Path) -> Map:
    return at_points(read(path), truth)[RAIN, GROUND, 0]


truth, output = read(TRUTH), whole_day() / "output"
observed = [stage_two(0, 12), stage_two(12, 24)]
seen = [scored_area(truth) & np.isfinite(rain) for rain in observed]
forecasts = {
    "Stage II": observed,
    "foehn": halves(ours(output / "lfff00120000"), ours(output / "lfff01000000")),
    "WRF": halves(
        *(
            read(START.with_name(f"wrfprs_ruc13_{hour}.tm00_G212"))[RAIN, GROUND, 0]
            for hour in (12, 24)
        )
    ),
}
means, skill = {}, {}
for name, sums in forecasts.items():
    pairs = [
        (said[where], fell[where])
        for said, fell, where in zip(sums, observed, seen, strict=True)
    ]
    scores = [
        equitable_threat_score(said >= mm, fell >= mm)
        for mm in (1, 5)
        for said, fell in pairs
    ]
    means[name], skill[name] = (
        np.array([said.mean() for said, _ in pairs]),
        np.mean(scores),
    )
    peaks = listed((said.max() for said, _ in pairs), 0)
    row(
        name,
        listed(means[name]),
        peaks,
        listed(scores[:2], 3),
        listed(scores[2:], 3),
        f"{skill[name]:.3f}",
    )
require(
    (abs(np.log(means["foehn"] / means["Stage II"])) <= np.log(1.4)).all(),
    "the amount within a factor of 1.4",
)
require(skill["foehn"] >= skill["WRF"], "WRF's threat score")
