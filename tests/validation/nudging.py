"""Nudging to simulated reports, to radar rain and to real reports, each beside a free run."""

import csv
import shutil
from pathlib import Path

import eccodes  # type: ignore[import-not-found]
import netCDF4
import numpy as np
from conus import free_run
from runs import DATA, foehn, folder, listed, pressure_tendency, require, rms, row
from simulated import area_errors, write_reports

Scores = list[dict[str, str]]


def verified(run: Path, line: str) -> Scores:
    foehn(run, f"verify {line}")
    with (run / "scores/scores.csv").open() as table:
        return list(csv.DictReader(table))


def departure(scores: Scores, kind: str, *names: str) -> float:
    """The rms departure of a kind of report in all layers. Two names make a vector."""
    rows = [
        line
        for line in scores
        if line["against"] == kind and line["field"].split("@")[0] in names
    ]
    counts, errors = (
        np.array([float(line[key]) for line in rows]) for key in ("points", "rms")
    )
    return float(np.sqrt(len(names) * np.average(errors**2, weights=counts)))


def simulated_reports(free: Path) -> None:
    write_reports(free)
    columns = [
        ("TEMP", "U", "V"),
        ("TEMP", "T"),
        ("SYNOP", "PS"),
        ("SYNOP", "RELHUM_2M"),
        ("SYNOP", "T_2M"),
        ("SYNOP", "U_10M", "V_10M"),
    ]
    errors = {}
    for name in ("Free", "Nudged"):
        run = folder(f"conus-{name}", like=free)
        shutil.copy(free / "lrff00090000", run)
        keys = f"lnudge={name == 'Nudged'}, hnudgend=12, lverif=T, hverend=12, ycdfdir='../conus/observations'"
        (run / "INPUT_ASS").write_text(f"&NUDGING {keys} /")
        foehn(
            run, "run", "RUNCTL.luseobs=T, hstart=9, hstop=13", "DIACTL.nincmeanval=1"
        )
        scores = verified(run, "fof_20050807000000.nc")
        at_reports = [departure(scores, *column) for column in columns]
        errors[name] = np.array(
            [
                *at_reports[:2],
                *area_errors(run / "output/lfff00120000p"),
                *at_reports[2:],
            ]
        )
        row(
            name,
            *(f"{error:.2f}" for error in errors[name]),
            f"{pressure_tendency(run, 12, 13):.3f} Pa/s",
        )
    require((errors["Nudged"] < errors["Free"]).all(), "every error falls with nudging")


def radar_rain(free: Path) -> None:
    run, radar = folder("conus-radar", like=free), DATA / "conus/obs_stage2_precip"
    (run / "INPUT_ASS").write_text(
        f"&NUDGING llhn=T, hlhn_end=6, lhn_dt_obs=60, lhn_black=F, lhn_height=F, radar_in='{radar}',"
        " rqrsgmax=0.4, rlhn_search=4, nlhn_relax=1 /"
    )
    foehn(run, "run", "RUNCTL.luseobs=T, hstop=12")
    first = []
    for name, either in [("Free", free), ("Nudged", run)]:
        scores = verified(
            either,
            "output --against $DATA/conus/obs_stage2_precip --period 6h --thresholds 1,5",
        )
        threats = [
            [
                float(line["threat_score"])
                for line in scores
                if line["threat_score"] and line["hours"] == end
            ]
            for end in ("6", "12")
        ]
        row(name, *map(listed, threats))
        first.append(threats[0][0])
    require(first[1] > 2 * first[0], "the rain falls where the radar has it")


def real_reports() -> None:
    """No driving data have their date, so those of another day are given it."""
    run = folder("real-reports")
    with (
        (DATA / "driving/ifs_ml137_20181115/forecast_ml.grib").open("rb") as source,
        (run / "ifs").open("wb") as copy,
    ):
        while handle := eccodes.codes_grib_new_from_file(source):
            eccodes.codes_set_key_vals(
                handle, {"dataDate": 20090224, "dataTime": 900, "forecastTime": 0}
            )
            eccodes.codes_write(handle, copy)
            eccodes.codes_release(handle)
    foehn(
        run, "prep --from ifs --center 48.5,10.5 --dx 20 --size 64x64 --hours 3 --hold"
    )
    (run / "reports").mkdir()
    (run / "reports/blklsttmp").write_text("")
    for path in (DATA / "observations/cdfin").iterdir():
        (run / "reports" / path.name).symlink_to(path)
    departures = {}
    for name in ("Free", "Nudged"):
        keys = "hnudgend=3, lverif=T, hverend=3, ycdfdir='reports', lgps=T, igpscen=30, gnudggp=3e-4, lcd137=T"
        (run / "INPUT_ASS").write_text(f"&NUDGING lnudge={name == 'Nudged'}, {keys} /")
        foehn(run, "run", "RUNCTL.luseobs=T")
        with netCDF4.Dataset(run / "fof_20090224090000.nc") as file:
            departures[name] = file["veri_data"][0] - file["obs"][:]
            kind = np.repeat(file["obstype"][:], file["l_body"][:])
            quantity, is_used = file["varno"][:], file["state"][:] == 1
    # The feedback file's numbers for the kind of report and the quantities, and the factor to the table's unit.
    columns = [
        (1, [241], 0.01),
        (1, [58], 100),
        (5, [2], 1),
        (2, [2], 1),
        (2, [3, 4], 1),
        (6, [3, 4], 1),
        (12, [9], 1),
    ]
    data = [
        (is_used & (kind == code) & np.isin(quantity, parts), len(parts), factor)
        for code, parts, factor in columns
    ]
    is_t_aloft = np.isin(kind, [2, 5]) & (quantity == 2)
    print(
        f"Of the temperatures of sondes and aircraft, {100 * is_used[is_t_aloft].mean():.0f} % are used;"
        f" the free run is {departures['Free'][is_t_aloft].mean():.1f} K warmer than all of them in the mean"
    )
    row("Data", *(chosen.sum() // parts for chosen, parts, _ in data))
    for name, errors in departures.items():
        row(
            name,
            *(
                f"{factor * parts**0.5 * rms(errors[chosen]):.2f}"
                for chosen, parts, factor in data
            ),
        )


simulated_reports(free_run())
radar_rain(free_run())
real_reports()
