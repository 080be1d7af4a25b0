"""Records of hammer blows on a layered earth, from the 3-D model."""

from collections.abc import Sequence

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.wavefield import Wavefield

GEOPHONE_HZ = 4.5


def blows(
    vs: Sequence[float],
    thickness: Sequence[float],
    offsets: Sequence[float],
    peak_hz: float,
    count: int = 5,
    noise: float = 0.01,
    seed: int = 0,
    poisson: float | None = None,
    ground: WaveOptions | None = None,
) -> tuple[float, FloatArray]:
    """Return the sampling interval in seconds, and the traces by hit and channel.

    Args:
        vs: The shear velocity of each layer in m/s, ending with the half-space.
        thickness: The thickness of each layer in metres.
        offsets: The distance from the source to each geophone in metres.
        peak_hz: The frequency at which the hammer is strongest.
        count: The number of hits.
        noise: The noise as a fraction of the last channel's peak.
        seed: Fixes the random numbers.
        poisson: Poisson's ratio, or None for the default.
        ground: The damping, densities and Poisson's ratios, in place of ``poisson``.
    """
    interval, r = 1 / (16 * peak_hz), np.array(offsets, dtype=float)
    samples = 2 ** int(np.ceil(np.log2((4 * r.max() / min(vs) + 16 / peak_hz) / interval)))
    frequency = np.fft.rfftfreq(samples, interval)
    band = (frequency > 0) & (frequency < 6 * peak_hz)
    options = ground or WaveOptions(poisson=poisson)
    field = Wavefield(frequency[band], [r] * band.sum(), (min(vs), max(vs)), options)
    motion = np.zeros((len(r), len(frequency)), dtype=complex)
    motion[:, band] = np.transpose(field(np.array(vs, float), np.array(thickness, float)).values)
    s = 1j * frequency / GEOPHONE_HZ
    motion *= s**3 / (s**2 + 1.4 * s + 1)
    random, hits = np.random.default_rng(seed), []
    for _ in range(count):
        relative = frequency / (peak_hz * random.uniform(0.9, 1.1))
        delayed_pulse = np.exp(-((relative / 2.5) ** 2) - 4j * np.pi * frequency / peak_hz)
        force = delayed_pulse / (1 + 1j * relative)
        traces = np.fft.irfft(motion * force, samples)
        traces /= np.abs(traces[-1]).max()
        hits.append(random.uniform(0.7, 1.3) * traces + noise * random.normal(size=traces.shape))
    return interval, np.array(hits)
