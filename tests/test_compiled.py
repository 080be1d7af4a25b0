"""Kernels against their Python originals, and the storing of their code."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

from lastlook.compiled import kernels
from lastlook.compiled.kernels import Fixed, Kernel
from lastlook.ert.fem.forward import LineModel, mesh_for
from lastlook.ert.fem.potentials import FieldSolver
from lastlook.ert.survey import Water
from lastlook.tdem.forward import transient
from lastlook.tdem.system import Layout, System, rectangle
from tests import earths
from tests.ert.test_forward import model_of

HEADER = """
import numpy as np
from lastlook.compiled.lanes import LANES, clear, load, store, total, zeros
HALF = 0.5
def both(a, b):
    return a + b, a - b
def kernel(n, x, out):
"""
BODIES = {
    "integers": "out[0], out[1], out[2] = n // 2, n % 4, min(n, 3) * max(-n, -2)",
    "numbers": "out[0] = np.sqrt(x[1, 2]) / HALF - x[n - 7, n]",
    "a swap": "a, b = x[0, 0], x[0, 1]; a, b = b, a; out[0], out[1] = both(a, b)",
    "rising": "for i in range(1, n, 2): out[i] += i",
    "falling": "for i in range(n, 2, -2): out[i] = out[i + 2] + 1",
    "no turn": "for i in range(n, n): out[i] = 1",
    "a tuple": "for i in (1, n): out[i] = len(x) + x.shape[1]",
    "conditions": "for i in range(9): out[i] = 1.0 if 2 <= i < n and i != 4 else 2.0 * (not i)",
    "branches": "if n > 7: out[0] = 1\n    elif n: out[1] = 1\n    else: out[2] = 1",
    "a slice": "part = x[1, 3:]; out[0], out[1] = part[2], len(part)",
    "clearing": "clear(out[n:])",
    "lanes": "store(out, (2,), zeros(out) - 2 * load(x, (1, n)) / load(x, (0, 1)) + n)",
    "a sum": "out[0] = total(np.minimum(0.5, np.sqrt(load(x, (0, 0)))))",
}


@pytest.fixture
def define(tmp_path):
    def define(body, name="example.py"):
        (path := tmp_path / name).write_text(f"{HEADER}    {body}\n")
        return Kernel(runpy.run_path(str(path), run_name=tmp_path.name)["kernel"])

    return define


def result_of(function, n=7, dtype=float):
    x, out = np.random.default_rng(0).uniform(0.1, 1, (2, 16)).astype(dtype), np.full(12, 0.25)
    function(n, x, out)
    return out


@pytest.mark.parametrize("name", BODIES)
def test_a_kernel_computes_what_its_python_does(define, name):
    kernel = define(BODIES[name])
    for n, dtype in ((7, float), (Fixed(7), np.float32), (Fixed(8), np.float32)):
        expected = result_of(kernel.function, n, dtype)
        assert result_of(kernel, n, dtype) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "body", ["while n: pass", "out[0] = abs(n)", "out[1:3] = 0", "x[0] = 0", "out[0] = unknown"]
)
def test_what_cannot_be_translated_is_refused(define, body):
    with pytest.raises(SyntaxError, match="kernel cannot be compiled"):
        result_of(define(body))


def test_an_integer_variable_takes_no_fraction(define):
    with pytest.raises(TypeError, match="i64 cannot take a double"):
        result_of(define("a = 0; a += x[0, 0]"))


def test_an_array_with_gaps_is_refused(define):
    with pytest.raises(ValueError, match="kernel needs arrays in C order"):
        define("out[0] = 1")(1, np.ones((2, 16)), np.ones(24)[::2])


@pytest.fixture
def compiled(monkeypatch):
    """The names of the kernels that were compiled, and not taken from a file."""
    names, original = [], kernels._compile
    monkeypatch.setattr(kernels, "_compile", lambda *a: names.append(a[-1]) or original(*a))
    return names


def test_stored_code_is_used_until_it_is_damaged_or_outdated(define, compiled, tmp_path):
    assert [result_of(define("out[0] = n"))[0] for _ in range(2)] == [7, 7]
    assert len(compiled) == 1
    (stored,) = tmp_path.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert (result_of(define("out[0] = n"))[0], len(compiled)) == (7, 2)
    assert (result_of(define("out[0] = 10 * n"))[0], len(compiled)) == (70, 3)


def test_an_update_during_a_run_does_not_mix_two_versions(define):
    running, updated = define("out[0] = n"), define("out[0] = 10 * n")
    assert (result_of(running)[0], result_of(updated)[0]) == (7, 70)


def test_code_for_another_processor_is_not_used(define, compiled, monkeypatch):
    result_of(define("out[0] = n"))
    generator, _ = kernels._generator()
    monkeypatch.setattr(kernels, "_generator", lambda: (generator, "another processor"))
    result_of(define("out[0] = n"))
    assert len(compiled) == 2


@pytest.mark.parametrize(("has_cache", "compilations"), [(True, 1), (False, 2)])
def test_an_installation_need_not_be_writable(
    define, compiled, monkeypatch, tmp_path, has_cache, compilations
):
    (blocked := tmp_path / "__pycache__").write_text("a file, where the folder would be")
    cache = (tmp_path if has_cache else blocked) / "cache"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: cache)
    assert [result_of(define("out[0] = n"))[0] for _ in range(2)] == [7, 7]
    assert len(compiled) == compilations


def as_python(monkeypatch):
    """Run the kernels as Python from now on, which checks every index."""
    monkeypatch.setattr(Kernel, "__call__", lambda self, *arguments: self.function(*arguments))


@pytest.mark.parametrize(
    ("count", "reach", "water"),
    [(5, np.inf, None), pytest.param(19, 3.0, Water(0.3), marks=pytest.mark.slow)],
)
def test_the_kernels_of_a_line_stay_within_their_arrays(monkeypatch, count, reach, water):
    quadrupoles = np.arange(1, count - 2)[:, None] + [0, 3, 1, 2]
    quadrupoles[0, 1] = 0
    x = np.arange(count, dtype=float)
    survey = earths.survey_of(x, quadrupoles, 1.0, 0.5 * np.cos(x / 3) * bool(water))
    mesh = replace(mesh_for(survey.positions, survey.layout, quadrupoles, water), reach=reach)
    line = LineModel(survey.positions, survey.layout.order, mesh)
    ground = np.exp(np.random.default_rng(0).normal(size=line.cell_count))

    def modelled():
        response = line.simulate(ground)
        return response.poles[1:, 1:], line.log_jacobian(response, quadrupoles).dense()

    poles, jacobian = modelled()
    del line._sensitivity
    as_python(monkeypatch)
    expected = modelled()
    np.testing.assert_allclose(poles, expected[0], rtol=1e-9)
    np.testing.assert_allclose(jacobian, expected[1], atol=1e-5)


def test_no_kernel_gets_the_arrays_of_another_mesh():
    quadrupoles = earths.array("wenner", 8)
    short, long = (model_of(quadrupoles, 2.0 * np.arange(8) ** power) for power in (1, 2))
    response = short.simulate(np.ones(short.cell_count))
    with pytest.raises(ValueError, match="not the fields of this mesh"):
        long.log_jacobian(response, quadrupoles)
    with pytest.raises(ValueError, match=r"the mesh has .* elements, not"):
        FieldSolver(long.mesh).solve(np.ones((3, 3)))
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        short.simulate(np.full(short.cell_count, np.nan))


def test_the_kernel_of_a_transient_stays_within_its_arrays(monkeypatch):
    time = np.geomspace(1e-5, 1e-3, 6)
    forward = transient(System(Layout(rectangle(40, 40)), 1e-6), time, 0.1 * time)
    earth = np.array([100.0, 3, 30]), np.array([10.0, 60])
    response = forward(*earth)
    as_python(monkeypatch)
    np.testing.assert_allclose(response.values, forward(*earth).values, rtol=1e-7)
    relative = (response.jacobian - forward(*earth).jacobian) / response.values[:, None]
    assert np.abs(relative).max() < 1e-7
