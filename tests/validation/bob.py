"""A day's forecast of hurricane Bob, against the surface stations."""

import csv

import numpy as np
from runs import foehn, folder, listed, require, row

HOURS = ("12", "18", "24")

run = folder("bob")
foehn(
    run, "prep --from $DATA/bob/ngm --center 39,-77 --dx 25 --size 104x104 --hours 24"
)
foehn(run, "run", "GRIBOUT.hcomb=0,24,6")
foehn(run, "verify . --against $DATA/bob/synop_6h.csv --thresholds 1")
with (run / "scores/scores.csv").open() as file:
    lines = [line for line in csv.DictReader(file) if line["hours"] in HOURS]


def scores(field: str, score: str) -> list[float]:
    return [
        float(line[score]) for line in lines if line["field"] == field and line[score]
    ]


bias = scores("TOT_PREC", "frequency_bias")
pressure = [pascal / 100 for pascal in scores("PMSL", "rms")]
row("foehn", listed(pressure), listed(scores("T_2M", "rms")), listed(bias))
require(np.mean(bias) >= 0.7, "a frequency bias of 0.7")
