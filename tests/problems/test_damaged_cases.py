"""Whatever happens to a stored file, only an MpecError may come out."""

import contextlib
import random
import warnings

import pytest

import mpec
from mpec.cli import main
from mpec.problems import load_case

SCRAPS = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"-",
    b"1e400",
    b"nan",
    b"=",
    b"[",
    b"{",
    b"\x00",
    b"\xff",
    b"0",
    b"9" * 25,
    b"x",
]


def damaged(folder, seed):
    """Yields once for each of several damages to one file, and then mends it."""
    draw = random.Random(seed)
    path = draw.choice(sorted(path for path in folder.rglob("*") if path.is_file()))
    clean = path.read_bytes()
    for _ in range(3):
        at = draw.randrange(min(len(clean), 1500))
        rest = clean[at + draw.choice([0, 1, 3, 20]) :] * (draw.random() < 0.9)
        path.write_bytes(clean[:at] + draw.choice(SCRAPS) + rest)
        yield
    path.write_bytes(clean)


def survives(read, folder, seeds):
    for seed in seeds:
        for _ in damaged(folder, seed):
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(mpec.MpecError):
                read(folder)
    return read(folder)


@pytest.mark.parametrize("case", ["storage_4h", "tariff_two_node", "chance_three_bus", "td_peak", "commitment_small"])
def test_a_case_folder(tmp_path, case):
    assert main(["init", case, str(tmp_path / "case")]) == 0
    assert survives(load_case, tmp_path / "case", range(12)).model.variables


def test_a_saved_result(tmp_path):
    model, report = load_case("tariff_two_node")
    result = model.solve()
    mpec.save(result, tmp_path / "saved", report(result))
    assert survives(mpec.load, tmp_path / "saved", range(60)).objective == result.objective
