"""Compare the schemes, weights and searches on corrupted gates, and the speed with SimPEG's."""

import contextlib
import io
import itertools
import json
import logging
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import lastlook
from lastlook.layered.options import SCHEMES
from lastlook.layered.steering import SEARCHES, WEIGHTS
from lastlook.tdem import forward

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ERROR = 0.03


def schemes():
    truth = json.loads((DATA / "faults/spoiled-gates-truth.json").read_text())
    true, depth = np.array(truth["resistivity"] + truth["thickness"]), np.arange(0.5, 250)
    profile = true[np.searchsorted(np.cumsum(truth["thickness"]), depth)]
    print("scheme     spoiled found  sound lost  log parameters  log profile to 250 m")
    for scheme in SCHEMES:
        found, lost, errors, profiles = 0, 0, [], []
        layers = None if scheme == "occam" else 4
        results = lastlook.check(DATA / "faults/spoiled-gates.usf", layers=layers, scheme=scheme)
        for result in results:
            bad = set(result.readings["row"][result.readings["status"] == "bad"])
            spoiled = set(truth["spoiled_rows"][result.name])
            found, lost = found + len(bad & spoiled), lost + len(bad - spoiled)
            if model := result.model:
                profiles.append(rms(np.log(model.at(depth) / profile)))
                parameters = np.append(model.resistivity, model.thickness)
                errors.append(rms(np.log(parameters / true)) if layers else np.nan)
        print(f"{scheme:10}{found:14}{lost:12}{np.median(errors):16.2f}{np.median(profiles):22.2f}")


def spoiled_earths(count):
    """Yield random earths of three or four layers, each with its corrupted sounding.

    The loop, the gates, the noise and the corruption are those of spoiled-gates.usf.
    """
    like = lastlook.read_soundings(DATA / "faults/spoiled-gates.usf")[0]
    gates = forward.transient(like.systems[0], like.column("time"), np.zeros(30))
    for seed in range(count):
        random = np.random.default_rng(seed)
        layers = random.integers(3, 5)
        contrasts = random.uniform(2.5, 8, layers - 1) ** random.choice([-1, 1], layers - 1)
        values = np.cumprod([1, *contrasts])
        values *= random.uniform(10, 60) / np.exp(np.log(values).mean())
        thickness = random.uniform(20, 70, layers - 1)
        voltage = gates(values, thickness).values * (1 + ERROR * random.normal(size=30))
        factors = random.uniform(1.4, 3, 5) ** random.choice([-1, 1], 5)
        voltage[random.choice(30, 5, replace=False)] *= factors
        yield values, thickness, replace(like, readings=like.readings.assign(voltage=voltage))


def errors(cases, **options):
    """Return each case's error of the log parameters, and of the log profile to 250 m."""
    found, depth = [], np.arange(0.5, 250)
    for values, thickness, sounding in cases:
        layers = None if options.get("scheme") == "occam" else len(values)
        if not (model := lastlook.check(sounding, layers=layers, **options)[0].model):
            found.append((np.inf, np.inf))
            continue
        profile = np.array(values)[np.searchsorted(np.cumsum(thickness), depth)]
        ours, true = np.append(model.values, model.thickness), np.append(values, thickness)
        parameters = rms(np.log(ours / true)) if layers else np.nan
        found.append((parameters, rms(np.log(model.at(depth) / profile))))
    return np.array(found)


def weights_and_searches(count=20, more=100):
    truth = json.loads((DATA / "faults/spoiled-gates-truth.json").read_text())
    soundings = lastlook.read_soundings(DATA / "faults/spoiled-gates.usf")
    shared = [(truth["resistivity"], truth["thickness"], each) for each in soundings]
    others = list(spoiled_earths(count))
    print(f"weights, search | file: parameters, profile | {count} earths: the same | and smooth")
    for weights, search in itertools.product(WEIGHTS, SEARCHES):
        options = {"weights": weights, "search": search}
        figures = [
            *np.median(errors(shared, **options), axis=0),
            *np.median(errors(others, **options), axis=0),
            np.median(errors(others, scheme="occam", **options)[:, 1]),
        ]
        print(f"{weights:8}{search:8}", *(f"{each:8.3f}" for each in figures), flush=True)
    others = list(spoiled_earths(more))
    cauchy, morelli = errors(others), errors(others, weights="morelli")
    print(f"{more} earths, with cooling | Cauchy: parameters, profile | Morelli: the same")
    print(np.median(cauchy, axis=0).round(3), np.median(morelli, axis=0).round(3))
    print("Cauchy is nearer on", (cauchy < morelli).sum(axis=0))


def rms(values):
    return np.sqrt(np.mean(values**2))


def theirs(sounding, thickness, start, target):
    """Invert with SimPEG, and return the seconds, chi2 and number of iterations.

    It gets the same gates, loop, ramp, layers, errors and starting model as lastlook, and stops at
    the misfit ``target``.
    """
    from discretize import TensorMesh
    from simpeg import (
        data,
        data_misfit,
        directives,
        inverse_problem,
        inversion,
        maps,
        optimization,
        regularization,
    )
    from simpeg.electromagnetics import time_domain as tdem

    system, observed = sounding.systems[0], -sounding.column("voltage")
    receiver = tdem.receivers.PointMagneticFluxTimeDerivative(
        np.zeros((1, 3)), sounding.column("time"), "z"
    )
    corners = np.array([*system.layout.corners, system.layout.corners[0]])
    waveform = tdem.sources.PiecewiseLinearWaveform(
        times=np.array([0, system.ramp]), currents=np.array([1.0, 0])
    )
    loop = tdem.sources.LineCurrent(
        [receiver], np.column_stack([corners, np.zeros(5)]), waveform=waveform
    )
    survey, count = tdem.Survey([loop]), len(thickness) + 1
    started = time.perf_counter()
    simulation = tdem.Simulation1DLayered(
        survey=survey, thicknesses=thickness, sigmaMap=maps.ExpMap(nP=count)
    )
    misfit = data_misfit.L2DataMisfit(data.Data(survey, observed, relative_error=ERROR), simulation)
    smooth = regularization.WeightedLeastSquares(TensorMesh([count]), alpha_s=1e-6, alpha_x=1)
    steps = optimization.InexactGaussNewton(maxIter=40, cg_maxiter=30)
    orders = [
        directives.BetaEstimate_ByEig(beta0_ratio=1, random_seed=0),
        directives.BetaSchedule(coolingFactor=2, coolingRate=1),
        directives.TargetMisfit(chifact=target),
    ]
    problem = inverse_problem.BaseInvProblem(misfit, smooth, steps)
    model = inversion.BaseInversion(problem, orders).run(np.full(count, -np.log(start)))
    return time.perf_counter() - started, misfit(model) / len(observed), steps.iter


def speed():
    truth = json.loads((DATA / "faults/spoiled-gates-truth.json").read_text())
    sounding = lastlook.read_soundings(DATA / "faults/spoiled-gates.usf")[0]
    print("seed | lastlook: s, chi2 | SimPEG: s, chi2, iterations | times faster")
    for seed in range(4):  # The first round only warms up both programs.
        noise = 1 + 0.02 * np.random.default_rng(seed).normal(size=30)
        sounding.readings["voltage"] = np.array(truth["noise_free"]) * noise
        forward._prepared.cache_clear()
        started = time.perf_counter()
        (result,) = lastlook.check(sounding, scheme="occam", layers=25, error_percent=100 * ERROR)
        seconds = time.perf_counter() - started
        start = lastlook.check(sounding, layers=1)[0].model.resistivity[0]
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            peer, chi2, steps = theirs(sounding, result.model.thickness, start, result.fit.chi2)
        if seed:
            ours = f"{seconds:.3f} {result.fit.chi2:.2f}"
            print(f"{seed} | {ours} | {peer:.2f} {chi2:.2f} {steps} | {peer / seconds:.0f}")


if __name__ == "__main__":
    threadpool_limits(1)
    logging.disable(logging.WARNING)
    schemes()
    weights_and_searches()
    speed()
