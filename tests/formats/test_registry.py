"""A new format needs a module with ``recognise`` and ``read``, and one entry in a registry."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lastlook
from lastlook.formats.ert import registry as lines
from lastlook.formats.ert.build_survey import from_positions
from lastlook.formats.positions import registry as positions
from lastlook.formats.seismic import registry as records
from lastlook.formats.seismic.build_soundings import wave_soundings
from lastlook.formats.soundings import registry as soundings
from lastlook.formats.soundings.build_tdem import loop_corners, transient_sounding
from lastlook.gps.positions import Part
from lastlook.sasw.records import Hit
from lastlook.tdem.system import Layout, System


def toy_line(source, values):
    table = pd.DataFrame(values, columns=["xa", "xb", "xm", "xn", "resistance"])
    return from_positions(source, "toy", table.assign(line=table.index + 2, unreadable=False))


def toy_sounding(source, values):
    gates = pd.DataFrame(values, columns=["time", "voltage"]).assign(line=2, unreadable=False)
    system = System(Layout(loop_corners(source.overrides, 10, 10)), ramp=2e-6)
    return [transient_sounding(source, [gates], lambda: [(system, 1.0)], name="a", format="toy")]


def toy_record(source, values):
    hit = Hit(name="a", source=0.0, receivers=np.array([2.0, 4]), traces=values.T, interval=1e-3)
    return wave_soundings(source, "toy", [hit])


def toy_positions(source, values):
    return [Part.of("toy", "points", north=values[:, 0], east=values[:, 1])]


@pytest.fixture(params=["text", "binary"])
def toy(request, monkeypatch, save):
    """Registers a format of "TOY" and a table of numbers, and returns a file in that format."""

    def register(registry, build, rows):
        values = np.array(rows, dtype=float)
        if request.param == "text":
            content = "TOY\n" + "".join("~".join(map(str, row)) + "\n" for row in values)
            module = SimpleNamespace(
                recognise=lambda text: text.lines[0] == "TOY",
                read=lambda source: build(source, np.loadtxt(source.text.lines[1:], delimiter="~")),
            )
        else:
            content = b"TOY\0" + values.tobytes()
            module = SimpleNamespace(
                recognise=lambda data: data.startswith(b"TOY\0"),
                read=lambda source: build(
                    source, np.frombuffer(source.data[4:]).reshape(values.shape)
                ),
            )
        path = save(content, "a.toy")
        with pytest.raises(lastlook.InputError, match=r"unknown format|binary file"):
            lastlook.read(path)
        listed = getattr(registry.READERS, request.param)
        monkeypatch.setattr(registry.READERS, request.param, [*listed, module])
        return path

    return register


def test_a_new_format_of_lines_is_read_and_converted(toy, command):
    path = toy(lines, toy_line, [[0, 3, 1, 2, 5], [1, 4, 2, 3, 7]])
    wenner = 2 * np.pi * np.array([5, 7])
    assert lastlook.read(path).apparent_resistivity == pytest.approx(wenner)
    assert command("convert", path, "a.ohm").status == 0
    assert lastlook.read("a.ohm").apparent_resistivity == pytest.approx(wenner)


def test_a_new_format_of_soundings_gets_the_overrides_and_is_converted(toy, command):
    path = toy(soundings, toy_sounding, [[1e-5, 3e-4], [1e-4, 1e-6]])
    assert command("convert", path, "a.usf", "--loop", 40).status == 0
    (sounding,) = lastlook.read_soundings("a.usf")
    assert sounding.readings["voltage"].tolist() == pytest.approx([3e-4, 1e-6])
    assert sounding.systems[0].layout.side == pytest.approx(40)
    with pytest.raises(lastlook.InputError, match="soundings"):
        lastlook.read(path)


def test_a_new_format_of_seismic_records_gets_the_overrides(toy):
    samples = np.sin(np.arange(1024.0)).reshape(-1, 2)
    (sounding,) = lastlook.read_soundings(toy(records, toy_record, samples), rate=4000)
    assert (sounding.format, sounding.records[0].interval) == ("toy", 1 / 4000)
    assert sounding.records[0].traces == pytest.approx(samples.T)


def test_a_new_format_of_positions_is_read(toy):
    path = toy(positions, toy_positions, [[20, 10], [21, 12]])
    (part,) = lastlook.read_positions(path).parts
    assert (part.name, part.plan.tolist()) == ("toy", [[10, 20], [12, 21]])


def test_a_table_headed_ab2_and_mn2_is_no_seismic_record(save):
    """Its many rows, the word "receiver" and the changing sign of SP also fit a seismic record."""
    rows = "".join(f"{1.1**i:.2f},0.25,100,{(-1) ** i}\n" for i in range(70))
    (sounding,) = lastlook.read_soundings(save(f"Receiver 7\nAB/2,MN/2,rho,SP\n{rows}"))
    assert (sounding.method, len(sounding.readings)) == ("ves", 70)
