"""The soil under a spruce forest in June 2014, against the tower's fluxes; Gruenwald and Bernhofer (2007)."""

import csv
from pathlib import Path

import numpy as np
from runs import DATA, Map, foehn, folder, rms, row

TOWER = DATA / "physics/land/DE_Tha_Jun_2014.csv"
SITE = (
    "--soil loam --plant-cover 1 --forest 1 --leaf-area 7.6 --root-depth 0.6 --roughness 2.65 --albedo 0.1"
    " --wind-height 23.45 --air-height 23.45 --soil-temperature 8.2"
)


def series(path: Path, name: str) -> Map:
    """The column whose heading starts with the word `name`."""
    with path.open() as file:
        headings, *rows = csv.reader(file)
    place = [heading.split(" ")[0] for heading in headings].index(name)
    return np.array([float(cells[place] or "nan") for cells in rows])


for flags in ("--spin-up 12", "", "--spin-up 12 --set TUNING.crsmin=500"):
    run = folder("tharandt")
    foehn(run, f"column $DATA/{TOWER.relative_to(DATA)} -o . {SITE} {flags}")
    pairs = [("hfss", "H"), ("hfls", "LE")]
    errors = [
        rms(series(run / "column.csv", ours)[1:] - series(TOWER, theirs))
        for ours, theirs in pairs
    ]
    row(f"Tharandt {flags}", *(f"{error:.0f} W/m²" for error in errors))
    lack = series(TOWER, "Rn") - series(run / "column.csv", "rnet")[1:]
    print(f"Its net radiation is {np.nanmean(lack):.0f} W/m² short of the tower's")

closure = (
    sum(series(TOWER, name).sum() for name in ("H", "LE")) / series(TOWER, "Rn").sum()
)
print(f"The tower's fluxes are {100 * closure:.0f} % of its net radiation")
