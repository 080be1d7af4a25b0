"""Records as seismographs and people save them, and the commands on them."""

import json
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

import lastlook
from lastlook.formats.registry import contents_of
from lastlook.report.json_output import to_json
from lastlook.workflows.soundings import check_sounding
from tests.hammer import CHANIA, SOIL, SPREAD, columns, hits, mean_vs, pairs, seg2


@pytest.fixture
def hit():
    return hits(SOIL, SPREAD, 25)[0]


@pytest.fixture
def read(save):
    return lambda content, **options: lastlook.read_soundings(save(content), **options)[0].records[
        0
    ]


def segy(path, hit, code=5, endian="big"):
    spec = segyio.spec()
    spec.samples, spec.format, spec.tracecount = (
        np.arange(hit.traces.shape[1]) * 1e3 * hit.interval,
        code,
        len(hit.traces),
    )
    spec.endian = endian
    with segyio.create(str(path), spec) as file:
        for i, (trace, place) in enumerate(zip(hit.traces, hit.receivers, strict=True)):
            file.header[i] = {
                71: -100,
                73: 50_000,
                81: 50_000 + round(100 * place),
                115: len(trace),
                117: round(1e6 * hit.interval),
            }
            file.trace[i] = trace.astype(file.dtype)
    return path.read_bytes()


def same(each, hit, within=1e-5):
    assert each.traces == pytest.approx(hit.traces, abs=within)
    assert (each.interval, each.offsets.tolist()) == (
        pytest.approx(hit.interval),
        pytest.approx(hit.offsets),
    )


@pytest.mark.parametrize(("order", "code"), [("<", 4), (">", 5), (">", 2)])
def test_seg2(read, hit, order, code):
    scaled = replace(hit, traces=1e6 * hit.traces)
    same(read(seg2(scaled, order, code, DESCALING_FACTOR="1e-6")), hit)
    assert read(seg2(hit, UNITS="FEET")).offsets[0] == pytest.approx(6 * 0.3048)


@pytest.mark.parametrize(
    ("code", "endian"), [(5, "big"), (1, "big"), (1, "little"), (2, "little"), (3, "big")]
)
def test_segy_and_su_as_segyio_writes_them(read, hit, tmp_path, code, endian):
    whole = replace(hit, traces=np.round(500 * hit.traces))
    content = segy(tmp_path / "a.sgy", whole, code, endian)
    same(read(content), whole)
    if code == 5:
        same(read(content[3600:]), whole)


def test_ibm_floats_need_not_be_normalised(read, hit, tmp_path):
    content = bytearray(segy(tmp_path / "a.sgy", hit, 1, "big"))
    # By definition, these are 16**1 * 1/16, 16**2 * 1/256 and -(16**3) * 3/4096.
    content[3840:3852] = bytes.fromhex("41100000 42010000 c3003000")
    assert read(bytes(content)).traces[0, :3].tolist() == [1, 1, -3]


@pytest.mark.parametrize(
    "resave",
    [
        str,
        lambda text: text.replace(".", ",").replace("\t", ";"),
        lambda text: text.replace("\t", ",").encode("utf-16"),
    ],
)
def test_columns_of_samples(read, hit, resave):
    same(read(resave(columns(hit))), hit)


def test_a_time_column_gives_the_sampling(read, hit):
    table = pd.DataFrame(
        {
            "Time (ms)": 1e3 * hit.interval * np.arange(hit.traces.shape[1]),
            "ch1": hit.traces[0],
            "ch2": hit.traces[1],
        }
    )
    moved = table[["ch1", "Time (ms)", "ch2"]].assign(remark="dry")
    for text in (
        table.to_csv(index=False),
        moved.to_csv(index=False),
        table.to_csv(index=False, decimal=","),
    ):
        same(
            read(text, receivers=(6, 8)),
            replace(hit, traces=hit.traces[:2], receivers=hit.receivers[:2]),
        )


@pytest.mark.parametrize("form", ["Real,Imag", "Magnitude,Phase (deg)", "Phase (rad),Gain"])
@pytest.mark.parametrize("sign", [1, -1])
def test_spectra_of_either_sign(save, form, sign):
    hertz = np.arange(1, 400.0)
    cross = 3 * np.exp(sign * 2j * np.pi * hertz * 2 / 180)
    parts = {
        "R": (cross.real, cross.imag),
        "M": (abs(cross), np.angle(cross, True)),
        "P": (np.angle(cross), abs(cross)),
    }
    rows = zip(hertz, *parts[form[0]], np.where(hertz < 300, 0.98, 0.3), strict=True)
    text = f"spacing = 2 m\nFrequency (Hz),{form},Coherence\n" + "".join(
        ",".join(f"{x:.6g}" for x in row) + "\n" for row in rows
    )
    (result,) = lastlook.check(save(text), invert=False)
    assert result.readings["observed"].tolist() == pytest.approx(
        [180] * len(result.readings), rel=0.02
    )
    assert result.readings["frequency"].agg(["min", "max"]).tolist() == pytest.approx(
        [45, 290], rel=0.08
    )


@pytest.mark.slow
def test_missing_geometry_and_sampling_name_their_options(command, save, hit):
    path = save(columns(hit, header=False))
    assert "--rate" in command("check", path).err
    assert "Give --offset and --spacing" in command("check", path, "--rate", 400).out
    (result,) = command("check", path, "--rate", 400, "--offset", 6, "--spacing", 2, "--json").json[
        "results"
    ]
    assert result["site"]["mean_vs"] == pytest.approx(
        mean_vs(*SOIL, result["site"]["depth"]), rel=0.08
    )
    assert "it has 16 channels" in command("check", path, "--rate", 400, "--receivers", "1,2").err


def test_a_cut_off_file_and_a_header_that_claims_too_much(read, hit, tmp_path):
    content, whole = bytearray(seg2(hit)), segy(tmp_path / "a.sgy", hit)
    for cut in (content[:-10], content[:40], whole[:-10], whole[3600:-10]):
        with pytest.raises(lastlook.InputError, match="cut off"):
            read(bytes(cut))
    struct.pack_into("<I", content, struct.unpack_from("<I", content, 32)[0] + 8, 4_000_000_000)
    with pytest.raises(lastlook.InputError, match="claims 4,000,000,000 samples"):
        read(bytes(content))


@pytest.mark.slow
@given(st.sampled_from(["seg2", "text"]), st.data())
def test_mangled_records_give_a_result_or_our_error(kind, data):
    pair = pairs(CHANIA, (2.4,))[0]
    content = bytearray(seg2(pair) if kind == "seg2" else columns(pair).encode())
    for _ in range(data.draw(st.integers(1, 4))):
        content[data.draw(st.integers(0, 260))] = data.draw(st.sampled_from(b"\x00\xff\x7f09e- \n"))
    try:
        found = contents_of(bytes(content), Path("mangled"))
    except lastlook.InputError as error:
        assert error.cause  # noqa: PT017
    else:
        assert json.loads(to_json([check_sounding(found[0], invert=False)]))["results"][0][
            "verdict"
        ]


@pytest.mark.slow
def test_check_joins_the_hits_of_a_spread_and_parts_another(command, save, tmp_path):
    files = [save(seg2(each), f"shot<b>_{i}.dat") for i, each in enumerate(hits(SOIL, SPREAD, 25))]
    other = save(seg2(hits(SOIL, SPREAD[:12], 25)[0]), "other.sg2")
    run = command(
        "check",
        *files,
        other,
        "--json",
        "--report",
        "r.html",
        "--models",
        "m.csv",
        "--mask",
        "30,35",
    )
    first, second = run.json["results"]
    assert (first["name"], first["method"], first["format"], len(first["traces"])) == (
        "shot<b>",
        "sasw",
        "seg-2",
        64,
    )
    assert first["dispersion"]["velocity"] == [each["observed"] for each in first["readings"]]
    assert len(first["model"]["vs"]) == len(first["model"]["thickness"]) + 1
    assert "another spread" in second["warnings"][0]
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("shot<b>" in page, "masked 30 to 35 Hz" in page, "Composite curve" in page) == (
        False,
        True,
        True,
    )
    assert {"vs", "vp", "shear_modulus", "resolution"} < set(pd.read_csv(tmp_path / "m.csv"))
    assert "ground type C (extrapolated)" in " ".join(command("check", *files).out.split())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--forward 4d", "the forward model is 2d or 3d, not '4d'"),
        ("--poisson 0.5", "Poisson's ratio must lie between 0 and 0.495, not 0.5"),
        ("--mask 9,3", "must run upwards, not from 9 to 3"),
        ("--cycles 1", "--cycles needs its pair"),
        ("--fix rho1=5", "surface waves have no rho1"),
        ("--receivers a", "--receivers takes some numbers"),
    ],
)
def test_bad_options_are_refused(command, save, hit, options, cause):
    run = command("check", save(seg2(hit)), *options.split())
    assert run.status == 2
    assert cause in " ".join(run.err.split())
    assert "fault in lastlook" not in run.err


@pytest.mark.slow
def test_watch_judges_each_hit_and_says_when_there_are_enough(save, tmp_path):
    records = hits(SOIL, SPREAD, 25)
    save(seg2(records[0]), "1.sg2")
    updates, said = lastlook.watch(tmp_path, idle=30), []
    for number, each in enumerate(records[1:], 2):
        result = next(updates)
        said.append((len(result.sounding.hits), result.enough_hits))
        save(seg2(each), f"{number}.sg2")
    assert said[:2] == [(1, False), (2, False)]
    assert "4 hits are enough" in next(updates).advice[0]


def test_the_real_records(data):
    def first(name):
        return lastlook.read_soundings(data / "seismic" / name)[0].records[0]

    assert first("obspy_20bit.sg2").traces[0] == pytest.approx(
        np.loadtxt(data / "seismic/obspy_20bit_values.txt"), rel=1e-9
    )
    assert first("obspy_le.su").traces.tolist() == first("obspy_int32_be.sgy").traces.tolist()
    with segyio.open(
        data / "seismic/obspy_ibm_le.sgy", ignore_geometry=True, endian="little"
    ) as file:
        # segyio takes every IBM float to be normalised, and some of these are not.
        words = np.frombuffer((data / "seismic/obspy_ibm_le.sgy").read_bytes()[3840:], "<u4")
        usual = (words & 0xF00000) > 0
        read_back = first("obspy_ibm_le.sgy").traces[0]
        assert read_back[usual] == pytest.approx(file.trace[0][usual], rel=1e-6, abs=0)
        assert usual.mean() > 0.8
    reverse = first("wghs_p56_reverse.sg2")
    assert (reverse.offsets[[0, -1]].tolist(), reverse.delay) == ([56, 10], -0.5)
    assert "one channel" in lastlook.check(data / "seismic/obspy_20bit.sg2")[0].advice[0]
