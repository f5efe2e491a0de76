"""`autophase`: check the data, run a method's stages, and apply what they found."""

from dataclasses import replace
from math import comb
from typing import Any

import numpy as np

from phasenet.errors import DataError
from phasenet.estimators.methods import stages_of
from phasenet.estimators.options import Options
from phasenet.estimators.presets import choose_preset
from phasenet.estimators.problem import Estimate, Problem
from phasenet.estimators.result import PhaseResult
from phasenet.models.views import MIN_POINTS
from phasenet.signals import FID, Spectrum


def autophase(data: FID | Spectrum, method: str = "hybrid", **options: Any) -> PhaseResult:
    """Find and apply the phase correction of an FID or a spectrum; see `Options` for the rest."""
    settings = Options.from_keywords(options)
    stages = stages_of(method, settings)
    if settings.dead_time is not None:
        data = replace(data, dead_time=settings.dead_time)
    signal = data.samples if isinstance(data, FID) else data.values
    if data.points < MIN_POINTS:
        raise DataError(f"{data.points} points are too few to phase; {MIN_POINTS} are needed")
    if not np.isfinite(signal).all():
        raise DataError("the data holds NaN or infinite values")
    if not signal.any():
        raise DataError("the data is all zero")
    if preset := choose_preset(data, method, settings):
        data = preset.prepare(data, settings)
        if preset.stages is not None:
            method, stages = preset.name, preset.stages
    spectrum = data.to_spectrum() if isinstance(data, FID) else data.to_complex()
    flat = replace(spectrum, values=spectrum.values.reshape(-1, spectrum.points))
    problem = Problem(data, flat, settings)
    estimate = Estimate.before_looking(problem)
    for stage in stages:
        estimate = stage(problem, estimate)
    return _result(spectrum, problem, estimate, method)


def _result(spectrum: Spectrum, problem: Problem, estimate: Estimate, method: str) -> PhaseResult:
    """The estimate in the public convention: degrees, about the tallest point, over the span."""
    assert estimate.uncertainty is not None and estimate.reason is not None
    shape = spectrum.values.shape[:-1]

    def per_trace(values: Any) -> Any:
        return np.reshape(values, shape) if shape else np.asarray(values).item()

    pivot = problem.spectrum.tallest
    origin, scale = problem.position(pivot), spectrum.span / spectrum.sweep_width
    terms = np.rad2deg(estimate.coefficients).T
    angles = {
        f"p{low}": scale**low
        * sum(comb(k, low) * terms[k] * origin ** (k - low) for k in range(low, len(terms)))
        for low in range(len(terms))
    }
    angles["p0"] = (angles["p0"] + 180) % 360 - 180
    correction = {name: per_trace(value) for name, value in (angles | {"pivot": pivot}).items()}
    return PhaseResult(
        spectrum=spectrum.phase(**correction),
        uncertainty=per_trace(estimate.uncertainty),
        reliable=per_trace(estimate.reason == ""),
        reason=per_trace(estimate.reason),
        notes=estimate.notes,
        method=method,
        **correction,
    )
