"""Time the correction and the NMEA reader, and measure how inaccurate GPS fixes affect k."""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from pynmeagps import NMEAReader
from scipy.signal import lfilter

import lastlook
from lastlook.formats.positions.nmea import sentence
from tests import earths, lines


def seconds(work, times=3):
    taken = []
    for _ in range(times):
        started = time.perf_counter()
        work()
        taken.append(time.perf_counter() - started)
    return median(taken)


def correcting(folder):
    line, chance = lines.winding(128, bend=0.2, slope=0.05), np.random.default_rng(0)
    quadrupoles = np.argsort(chance.random((100_000, 128)), axis=1)[:, :4] + 1
    resistance = lines.resistances(line, quadrupoles)
    (gps := folder / "gps.xyz").write_text(lines.rows(lines.on_map(line, "EPSG:2100")))

    def work():
        survey = earths.survey_of(2.0 * np.arange(128), quadrupoles, resistance)
        return lastlook.correct(survey, gps, crs="EPSG:2100")

    print(f"100,000 readings on 128 electrodes: {seconds(lambda: work().readings):.2f} s")
    print(
        f"The same with the numerical k of its relief: {seconds(lambda: work().k_numerical):.1f} s"
    )


def reading(folder):
    with (log := folder / "day.nmea").open("wb") as file:
        for second in range(86_400):
            clock = f"{second // 3600:02}{second // 60 % 60:02}{second % 60:02}.00"
            place = f"40{30 + second / 1e5:010.7f},N,02312.0000000,E"
            file.write(sentence(f"GNGGA,{clock},{place},4,12,0.8,220.5,M,40.1,M,,"))
            file.write(sentence(f"GNRMC,{clock},A,{place},0.0,,211226,,,R"))
            file.write(sentence(f"GNGST,{clock},0.1,,,,0.01,0.01,0.02"))
            file.write(sentence("GPGSV,1,1,02,01,40,083,46,02,17,308,41") * 3)
    ours = seconds(lambda: lastlook.read_positions(log))
    with log.open("rb") as file:
        peer = seconds(lambda: sum(1 for _ in NMEAReader(file)), 1)
    print(f"A day of NMEA, 518,400 sentences: {ours:.1f} s; pynmeagps {peer:.1f} s")


def rough_fixes(folder):
    steps = np.arange(47)
    shapes = {"straight": 0 * steps, "arc": steps / 31, "corner": 1.0 * (steps > 19)}
    print("3 m of scatter on 48 electrodes at 2 m, 50 lines each; RMS error of the readings in %")
    for name, heading in shapes.items():
        plan = np.append(0, np.cumsum(2 * np.exp(1j * heading)))
        true = np.column_stack([plan.real, plan.imag, 0 * plan.real])
        for memory in (0, 0.9):
            errors = []
            for seed in range(50):
                survey = lines.taped(true, "wenner", noise=0.02, seed=seed)
                white = np.random.default_rng(seed).normal(size=true.shape)
                fixes = true + lfilter([3 * np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)
                (gps := folder / "gps.xyz").write_text(lines.rows(fixes))
                exact = 100 / lines.resistances(true, survey.quadrupoles)
                both = survey.k, lastlook.correct(survey, gps).survey.k
                errors.append([100 * np.sqrt(np.mean(np.log(k / exact) ** 2)) for k in both])
            tape, after = np.array(errors).T
            kind = "drifting" if memory else "white"
            figures = f"median {np.median(after):.2f}, worst {after.max():.2f}"
            print(f"{name:9}{kind:9} tape {tape[0]:.2f}; corrected: {figures}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for part in (correcting, reading, rough_fixes):
            part(Path(name))
