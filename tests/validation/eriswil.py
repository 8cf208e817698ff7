"""One hour over Swiss hills against COSMO's own output, with both cores."""

import numpy as np
from runs import DATA, UNITS, Map, fields, foehn, folder, require, rms, row

CASE = DATA / "eriswil"
# The most that the error may be, over that of doing nothing.
AIMS = {
    "U": 0.5,
    "V": 0.5,
    "W": 0.5,
    "T": 0.7,
    "U_10M": 0.7,
    "V_10M": 0.7,
    "T_2M": 1.0,
    "T_G": 1.0,
}


def inner(field: Map) -> Map:
    return field[..., 7:-7, 7:-7]


def low(field: Map) -> Map:
    return inner(field[-15:] if field.ndim == 3 else field)


start, cosmo = (
    fields(CASE / "cosmo" / name) for name in ("lfff00000000", "lfff00010000")
)
before, after = (
    fields(next(CASE.glob(f"COS_in/*/lbff00{hour}0000"))) for hour in ("09", "12")
)
idle = start | {
    name: before[name] + (after[name] - before[name]) / 3
    for name in AIMS
    if name in before
}

row("", *AIMS, "P")
for core, sets in [("leapfrog", ["DYNCTL.l2tls=F"]), ("runge-kutta", [])]:
    run = folder(f"eriswil-{core}", like=CASE)
    foehn(run, "run", "GRIBOUT.ydir='output'", *sets)
    ours = fields(run / "output/lfff00010000")
    errors = {name: rms(low(ours[name] - cosmo[name])) for name in [*AIMS, "P"]}
    ratios = {name: errors[name] / rms(low(idle[name] - cosmo[name])) for name in AIMS}
    row(f"Rms error, {core}", *(f"{error:.2f}" for error in errors.values()))
    row(f"Ratio, {core}", *(f"{ratio:.2f}" for ratio in ratios.values()), "")
    require(
        all(ratios[name] <= aim for name, aim in AIMS.items()) and errors["P"] < 10,
        f"Eriswil's, {core}",
    )

for name in filter(ours.__contains__, cosmo):
    own, theirs = inner(ours[name]), inner(cosmo[name])
    row(
        f"`{name}`",
        UNITS[name],
        f"{np.nanmean(own):.5g}",
        f"{np.nanmean(theirs):.5g}",
        f"{rms(own - theirs):.2g}",
    )
