"""Designs against independent sensitivities, a published yardstick, and the instruments' rules."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import lastlook
from lastlook.ert.fem.forward import LineModel
from lastlook.ert.flags.reciprocals import quadrupole_keys
from lastlook.ert.geometry import geometric_factor
from lastlook.protocols.cells import Cells
from lastlook.protocols.protocol import measurable
from lastlook.protocols.sensitivity import PairTable
from lastlook.workflows.survey_io import load_protocol
from tests import earths, lines
from tests.ert.test_forward import X, model_of

FOCUS = (34, 44, 4, 12)


def on_the_yardstick(**options):
    return lastlook.design(30, 2, max_k=2112, **options)


def distinct(quadrupoles):
    return set(quadrupole_keys(quadrupoles).either_way.tolist())


@pytest.mark.slow
def test_sensitivities_are_the_finite_element_jacobian():
    quadrupoles = np.vstack(
        [earths.array(kind, len(X))[::9] for kind in ("dipole", "wenner", "pole-dipole")]
    )
    coarse = model_of(earths.array("dipole", len(X)))
    line = LineModel(coarse.positions, coarse.order, coarse.mesh.refined(4))
    meshed = line.log_jacobian(line.simulate(np.ones(line.cells.count)), quadrupoles, True).dense()
    first, last = line.mesh.electrode_columns[[0, -1]]
    layers = 9
    cells = Cells(X, coarse.mesh.depth[: layers + 1], np.column_stack([X, 0 * X]))
    k = geometric_factor(line.positions, quadrupoles)
    ours = PairTable.of(cells).rows(quadrupoles, k).reshape(len(k), *cells.shape)
    # Both are summed over blocks of two gaps, the width of the mesh's deeper cells.
    ours = np.add.reduceat(ours, np.arange(0, len(X) - 1, 2), axis=1)
    theirs = np.stack(
        [
            [
                meshed[
                    :, np.unique(line.cells.index[at : min(at + 32, last), 4 * layer :][:, :4])
                ].sum(axis=1)
                for layer in range(layers)
            ]
            for at in range(first, last, 32)
        ]
    ).transpose(2, 0, 1)
    error = np.linalg.norm(ours - theirs, axis=(1, 2)) / np.linalg.norm(ours, axis=(1, 2))
    assert error.max() < 0.015  # The mesh's own error, which falls threefold with each refinement.


def test_a_layer_of_buried_electrodes_sensitivity_matches_its_integral():
    """Over a whole layer the product of two gradients is a sum of image terms in the plane."""
    electrodes, depth = np.array([[0.0, 2.0], [3.0, 4.0]]), np.array([0.0, 1, 2, 4, 6, 10])
    edges = np.unique([*-np.geomspace(1, 4000, 40), 0, 1.5, *2 + np.geomspace(1, 4000, 40)])
    layers = PairTable.of(Cells(edges, depth, electrodes)).values[0].reshape(-1, 5).sum(axis=0)

    def below_both(z):
        sums = 2 * z + np.add.outer([2, -2], [4, -4])
        return np.sum(sums / (sums**2 + 9) ** 1.5) / (4 * np.pi)

    assert layers[3:] == pytest.approx(
        [integrate.quad(below_both, *depth[i : i + 2])[0] for i in (3, 4)], rel=0.01
    )


def test_wenner_has_the_published_score_and_the_set_its_size():
    design = on_the_yardstick(arrays="wenner", focus=FOCUS, extra_percent=0)
    assert (len(design.k), design.yardstick.candidates.count) == (135, 51_283)
    assert (design.score, design.focus_score) == pytest.approx((0.306, 0.158), abs=0.002)


@pytest.mark.parametrize(
    ("method", "count", "least"), [("compare-r", 400, 0.715), ("jacobian", 1040, 0.65)]
)
def test_optimised_protocols_reach_the_yardstick(method, count, least):
    design = on_the_yardstick(method=method, count=count)
    assert len(distinct(design.quadrupoles)) == len(design.k) == count
    assert design.score >= least
    assert (
        np.abs(geometric_factor(design.protocol.survey.positions, design.quadrupoles)).max() <= 2112
    )
    assert design.rests.min() > 2


def test_the_shortcuts_of_an_even_line_keep_its_table_and_its_reference():
    reference = lastlook.design(24, 2, arrays="wenner").yardstick
    cells, every = reference.cells, reference.candidates
    for stride in (1, 4):
        even = replace(cells, stride=stride)
        uneven = replace(even, electrodes=cells.electrodes + np.array([1e-9, 0]))
        assert PairTable.of(even).values == pytest.approx(PairTable.of(uneven).values, abs=1e-6)
    rows = reference.table.rows(every.quadrupoles, every.k)
    whole = rows.T @ rows
    plain = np.linalg.solve(whole + 0.001 * np.eye(len(whole)), whole).diagonal()
    assert reference.resolution == pytest.approx(plain, rel=0.005)


def test_weak_signals_count_for_less_and_are_chosen_less():
    strong, weak = (
        lastlook.design(20, 2, count=100, max_k=1e5, resistivity=ground) for ground in (1e5, 2)
    )
    assert strong.signal_score == pytest.approx(strong.score, abs=1e-3)
    assert np.quantile(np.abs(weak.k), 0.9) < 0.5 * np.quantile(np.abs(strong.k), 0.9)
    # In 2 ohm-m, 7,500 / 50 m gives the least trusted voltage, whose noise is 1 %.
    rows = weak.yardstick.table.rows(weak.quadrupoles, weak.k * 3 / (3 + np.abs(weak.k) / 150))
    whole = rows.T @ rows
    reached = np.linalg.solve(whole + 0.001 * np.eye(len(whole)), whole).diagonal()
    assert weak.signal_score == pytest.approx(np.mean(reached / weak.yardstick.resolution))
    assert replace(strong, brief=weak.brief).signal_score < weak.signal_score < weak.score


@pytest.mark.slow
def test_a_line_beyond_160_electrodes_is_optimised():
    design = lastlook.design(168, 2, count=600, depth=12)
    assert len(distinct(design.quadrupoles)) == 600
    every = design.yardstick.candidates
    drawn = np.random.default_rng(0).choice(every.quadrupoles, 600, replace=False)
    by_chance = replace(design, protocol=design.protocol.with_quadrupoles(drawn))
    assert design.score > 1.2 * by_chance.score


@pytest.mark.slow
def test_extra_readings_raise_the_focus():
    design = on_the_yardstick(count=800, focus=FOCUS)
    assert (len(distinct(design.quadrupoles)), design.extra) == (1040, 240)
    assert design.focus_score >= 0.79


def syscal_injections(quadrupoles):
    """Counted as the instrument does, and without lastlook's code."""
    count, channels, before = 0, 0, None
    for a, b, m, n in quadrupoles.tolist():
        channels = channels + 1 if (a, b, m) == before and channels < 10 else 1
        count, before = count + (channels == 1), (a, b, n)
    return count


@pytest.mark.slow
def test_a_syscal_resolves_more_in_dipole_dipoles_time():
    plain = on_the_yardstick(arrays="dipole-dipole", device="syscal-pro")
    best = on_the_yardstick(minutes=plain.seconds / 60 + 0.01, device="syscal-pro")
    assert (
        syscal_injections(best.quadrupoles)
        == syscal_injections(plain.quadrupoles)
        == best.injections
    )
    assert len(distinct(best.quadrupoles)) == len(best.k) > 9 * best.injections
    assert measurable(best.quadrupoles).all()
    assert best.score > plain.score + 0.23


@pytest.mark.parametrize("device", ["ohmpi", "supersting-r8", "open-ert"])
@pytest.mark.parametrize("method", ["jacobian", "compare-r"])
def test_a_time_budget_holds_with_focus_and_reciprocals(device, method):
    options = {"focus": (8, 16, 1, 4), "reciprocal_percent": 20, "seconds": 6}
    design = lastlook.design(16, 2, method=method, minutes=4, device=device, **options)
    assert 0.85 * 240 <= design.seconds <= 240
    assert design.extra > 0
    assert len(design.k) - len(distinct(design.quadrupoles)) == design.reciprocals > 0


def test_dead_electrodes_and_chosen_arrays_are_kept_to():
    design = lastlook.design(
        20, 1, arrays=["wenner", "pole-dipole"], count=90, dead=[4, 9], device="syscal-pro"
    )
    a, b, m, n = design.quadrupoles.T
    assert not np.isin(design.quadrupoles, [4, 9]).any()
    assert (
        ((b == 0) | (m * n == 0))
        | (np.abs(a - b) == 3 * np.abs(m - n))
        | (np.abs(m - n) == 3 * np.abs(a - b))
    ).all()


@pytest.mark.parametrize(
    "array", ["dipole-dipole", "wenner", "schlumberger", "gradient", "pole-pole"]
)
def test_a_roll_along_measures_nothing_twice_and_misses_nothing(array):
    design = lastlook.design(24, 1, arrays=array, roll=6)
    moved, rolled = (
        np.where(q > 0, q + 6, 0) for q in (design.quadrupoles, design.rolled.quadrupoles)
    )
    assert distinct(rolled) == distinct(moved) - distinct(design.quadrupoles)


def test_boreholes_get_readings_across_the_holes(save):
    rows = [f"{x} {-depth}" for x in (0, 5) for depth in range(1, 9)]
    like = save("\n".join(["16", "# x z", *rows, "1", "# a b m n", "1 2 3 4"]))
    design = lastlook.design(like=like, count=120)
    assert design.k == pytest.approx(
        geometric_factor(design.protocol.survey.positions, design.quadrupoles, 0)
    )
    assert np.mean((design.quadrupoles > 8).std(axis=1) > 0) > 0.5
    assert design.score > 0.6


def test_surveyed_electrodes_set_k(save):
    line = lines.winding(16, bend=0.2, slope=0.1)
    design = lastlook.design(16, 2, gps=save(lines.rows(lines.on_map(line))), count=60)
    assert design.k == pytest.approx(100 / lines.resistances(line, design.quadrupoles), rel=0.01)


FORMATS = ["electre", "abem-xml", "abem-org", "supersting", "ohmpi", "unified"]


@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize("choice", [["--count", "60"], ["--array", "pole-dipole"]])
def test_each_format_gives_back_what_was_written(command, to, choice):
    run = command(
        "design", "--electrodes", 12, "--spacing", 2.5, *choice, "--to", to, "-o", "p.seq", "--json"
    )
    back = load_protocol("p.seq", None if to in ("electre", "supersting", "unified") else 2.5)
    assert back.quadrupoles.tolist() == [
        [each[role] for role in "abmn"] for each in run.json["readings"]
    ]
    assert back.points[:, 0].tolist() == [2.5 * i for i in range(12)]


@pytest.mark.slow
@pytest.mark.parametrize("to", FORMATS)
@pytest.mark.parametrize(
    "name",
    [
        "electre_DD72.txt",
        "electre_DD72_roll.txt",
        "abem_ls_protocol_DipoleDipole2x21.xml",
        "ohmpi_wenner16.txt",
    ],
)
def test_real_sequences_survive_every_format(data, command, tmp_path, name, to):
    source = data / "sequences" / name
    assert command("convert", source, "out.seq", "--to", to).status == 0
    assert (
        load_protocol("out.seq").quadrupoles.tolist() == load_protocol(source).quadrupoles.tolist()
    )
    if to in name and to != "abem-xml":
        assert (tmp_path / "out.seq").read_bytes().strip() == source.read_bytes().strip()


def test_an_address_of_zero_switches_an_electrode_off(command, tmp_path):
    command("design", "--electrodes", 12, "--spacing", 1, "--array", "wenner", "-o", "w.org")
    addresses = tmp_path / "w.adr"
    addresses.write_text(addresses.read_text("utf-8").replace("5 5 1-5", "5 0 1-5"))
    assert 5 not in load_protocol("w.org").quadrupoles


@pytest.mark.parametrize("to", FORMATS)
def test_the_list_to_repeat_comes_in_each_format(command, tmp_path, to):
    survey = earths.measure(earths.half_space(50), count=12)
    dead = earths.using(survey, 5)
    lastlook.write(
        earths.changed(survey, resistance=np.where(dead, 0, survey.resistance)), tmp_path / "s.ohm"
    )
    command("check", "s.ohm", "--no-invert", "--remeasure", "again.seq", "--to", to)
    assert distinct(load_protocol("again.seq").quadrupoles) == distinct(survey.quadrupoles[dead])


@pytest.mark.slow
def test_a_design_is_uploaded_measured_and_checked(command, simulate, job, tmp_path):
    made = command(
        "design",
        "--electrodes",
        20,
        "--spacing",
        2,
        "--minutes",
        1.5,
        "--device",
        "open-ert",
        "-o",
        "p.ohm",
        "--report",
        "p.html",
        "--json",
    )
    link = ["--device", "open-ert", "--port", simulate(earth="layered").port]
    assert command("upload", "p.ohm", *link).status == 0
    (result,) = command("acquire", job, *link, "--json").json["results"]
    assert (result["verdict"], len(result["readings"])) == ("ok", made.json["count"])
    assert result["fit"]["chi2"] < 1.5
    assert (tmp_path / "p.html").read_text("utf-8").count("<img") == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--electrodes 3", "needs 4 to"),
        ("--focus 40,50,1,3", "outside the section"),
        ("--focus 2,8,30,40", "outside the section"),
        ("--focus 2,2,1,3", "no area"),
        ("--focus 1,2,3", "X0,X1,TOP,BOTTOM"),
        ("--count 9999", "candidates have a k within"),
        ("--electrodes 130 --device syscal-pro", "this meter 120"),
        ("--minutes 20", "give --seconds"),
        ("--max-k 1", "Raise --max-k"),
        ("--dead 1-10", "dead electrodes"),
        ("--extra 30", "goes with --focus"),
        ("--array square", "unknown array"),
        ("--to sqz", "--to takes"),
        ("--electrodes 400", "--roll"),
        ("--spacing nan", "spacing must lie"),
    ],
)
def test_bad_wishes_leave_no_file(command, tmp_path, options, words):
    run = command("design", "--electrodes", 12, "--spacing", 2, *options.split(), "-o", "p.xml")
    assert (run.status, list(tmp_path.glob("p*"))) == (2, [])
    assert words in run.err
