"""What the scripts here share: running foehn in a scratch folder, and reading what it writes."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

Map = NDArray[Any]

ROOT = Path(__file__).resolve().parents[2]
FOEHN = os.environ.get("FOEHN", str(ROOT / "target/release/foehn"))
SCRATCH = ROOT / "target/validation"
if "FOEHN_REFERENCE_DATA" not in os.environ:
    sys.exit("FOEHN_REFERENCE_DATA must name the folder of real data")
DATA = Path(os.environ["FOEHN_REFERENCE_DATA"]).resolve()
# Those of the fields that have been read.
UNITS: dict[str, str] = {}


def folder(name: str, like: Path | None = None) -> Path:
    """A fresh run directory, with the namelists and the input of another."""
    path = SCRATCH / name
    shutil.rmtree(path, ignore_errors=True)
    path.mkdir(parents=True)
    if like:
        for namelist in like.glob("INPUT_*"):
            shutil.copyfile(namelist, path / namelist.name)
        for inputs in [*like.glob("input"), *like.glob("COS_in")]:
            (path / inputs.name).symlink_to(inputs)
    return path


def foehn(directory: Path, line: str, *sets: str) -> str:
    """Runs a command there, with `--set` for each of `sets`. `$DATA` stands for the real data."""
    words = [word.replace("$DATA", str(DATA)) for word in shlex.split(line)]
    words += [word for change in sets for word in ("--set", change)]
    done = subprocess.run(
        [FOEHN, *words], cwd=directory, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"foehn {shlex.join(words)} in {directory}:\n{done.stderr}")
    return done.stdout


def fields(path: Path, choice: str = "") -> dict[str, Map]:
    """The fields of a GRIB file by their names, through `foehn post`."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    copy = SCRATCH / f"{os.getpid()}.nc"
    foehn(SCRATCH, f"post {shlex.quote(str(path))} -o {copy.name} {choice}")
    with netCDF4.Dataset(copy) as file:
        found = {
            name: np.squeeze(np.ma.filled(variable[:].astype(float), np.nan))
            for name, variable in file.variables.items()
            if variable.ndim > 2
        }
        UNITS.update({name: file[name].units for name in found})
    copy.unlink()
    return found


def protocol(run: Path) -> dict[str, Map]:
    """The columns of `YUPRMASS`, and the `hours` of its lines."""
    lines = [line.split() for line in (run / "YUPRMASS").read_text().splitlines()]
    names = next(words for words in lines if words[:1] == ["ntstep"])
    rows = [words for words in lines if len(words) == len(names) and words[0].isdigit()]
    columns = dict(zip(names, np.array(rows, dtype=float).T, strict=True))
    specified = (line.split() for line in (run / "YUSPECIF").read_text().splitlines())
    dt = next(float(words[1]) for words in specified if words[:1] == ["dt"])
    return columns | {"hours": columns["ntstep"] * dt / 3600}


def pressure_tendency(run: Path, first: float, last: float) -> float:
    """The mean size (Pa/s) of the surface pressure's tendency between two hours."""
    columns = protocol(run)
    return float(
        columns["dpsdt"][(columns["hours"] > first) & (columns["hours"] <= last)].mean()
        / 100
    )


def rms(errors: Map) -> float:
    return float(np.sqrt(np.nanmean(np.abs(errors) ** 2)))


def listed(values: Iterable[float], digits: int = 2) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def require(holds: object, aim: str) -> None:
    if not holds:
        sys.exit(f"missed: {aim}")
