"""Simulated hits, and files of them."""

import struct
from functools import cache

import numpy as np

from lastlook.instruments.simulators.seismic_records import blows
from lastlook.sasw.records import Hit, WaveSounding, record_table

CHANIA = (
    (165.559, 181.259, 259.953, 429.613, 462.179, 639.594, 677.043, 680.331, 682.168),
    (0.05, 0.05, 1, 1, 2, 2, 4, 4),
)
STIFF_OVER_SOFT = (165.4, 482.5, 445.5, 331.8, 470.3, 465.5), (0.5, 0.5, 1, 1, 2)
SOIL = (150, 220, 330), (2, 5)
SPREAD = tuple(6 + 2.0 * np.arange(16))
_blows = cache(blows)


def mean_vs(vs, thickness, depth):
    at = (np.arange(2000) + 0.5) * depth / 2000
    return 1 / np.mean(1 / np.array(vs)[np.searchsorted(np.cumsum(thickness), at)])


def hits(earth, offsets, peak_hz, count=4, noise=0.02, seed=0, poisson=None):
    interval, traces = _blows(*earth, tuple(offsets), peak_hz, count, noise, seed, poisson)
    place = {"source": 0.0, "receivers": np.array(offsets, dtype=float), "interval": interval}
    return [
        Hit(name=f"hit{i}", traces=channels.copy(), **place) for i, channels in enumerate(traces, 1)
    ]


def two_modes(earth, offsets, change_hz, left=0.0, seed=0, poisson=0.333):
    """Return three hits that are sums of disba's modes, and share no code with lastlook.

    The first higher mode leads above ``change_hz``, where the fundamental has ``left`` of its size.
    """
    from disba import PhaseDispersion

    vs, offsets = np.array(earth[0]) / 1e3, np.array(offsets, dtype=float)
    vp = vs * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))
    modes = PhaseDispersion(np.append(earth[1], 1) / 1e3, vp, vs, 1.9 + 0 * vs, dc=0.0005)
    hertz, spectra = np.fft.rfftfreq(512, 0.002), np.zeros((len(offsets), 257), dtype=complex)
    for mode in (0, 1):
        curve = modes(1 / hertz[120:2:-1], mode)
        f, k = 1 / curve.period, 2 * np.pi / curve.period / (1e3 * curve.velocity)
        above = 1 / (1 + (change_hz / f) ** 12)
        size = (above if mode else 1 - (1 - left) * above) * f**2 / (1 + (f / 25) ** 3.5)
        waves = np.exp(-(1j + 0.015) * np.outer(offsets, k) - 0.1j * np.pi * f)
        spectra[:, np.round(f / hertz[1]).astype(int)] += size * waves / np.sqrt(offsets)[:, None]
    traces, random = np.fft.irfft(spectra), np.random.default_rng(seed)
    noise = 0.03 * np.abs(traces[-1]).max() * random.normal(size=(3, *traces.shape))
    place = {"source": 0.0, "receivers": offsets, "interval": 0.002}
    return [Hit(name=f"hit{i}", traces=traces + each, **place) for i, each in enumerate(noise, 1)]


def pairs(earth, spacings=(0.6, 1.2, 2.4, 4.8), seed=0):
    """Return hits on pairs of receivers, with a lower source frequency for each longer spacing."""
    tops = np.append(0, np.cumsum(earth[1]))
    tones = 0.9 * np.interp(spacings, tops, earth[0]) / spacings
    return [
        hit
        for i, (d, hz) in enumerate(zip(spacings, tones.tolist(), strict=True))
        for hit in hits(earth, (d, 2 * d), hz, seed=10 * seed + i)
    ]


def sounding(records):
    return WaveSounding(
        name="site", format="", readings=record_table(records), records=tuple(records)
    )


def seg2(hit, order="<", code=4, **keys):
    def strings(header):
        texts = [f"{key} {value}\0".encode() for key, value in header.items() if value is not None]
        block = b"".join(struct.pack(f"{order}H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block.ljust(-(-len(block) // 4) * 4, b"\0")

    count, blocks = len(hit.traces), []
    for trace, place in zip(hit.traces, hit.receivers, strict=True):
        header = {
            "SAMPLE_INTERVAL": hit.interval,
            "RECEIVER_LOCATION": place,
            "SOURCE_LOCATION": hit.source,
        }
        text, data = (
            strings(header | keys),
            trace.astype(order + {2: "i4", 4: "f4", 5: "f8"}[code]).tobytes(),
        )
        head = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(text), len(data), len(trace), code)
        blocks.append(head.ljust(32, b"\0") + text + data)
    about = strings({"UNITS": keys.get("UNITS", "METERS")})
    starts = 32 + 4 * count + len(about) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(f"{order}HHHH", 0x3A55, 1, 4 * count, count).ljust(32, b"\0")
    return head + struct.pack(f"{order}{count}I", *starts) + about + b"".join(blocks)


def columns(hit, header=True):
    lines = [
        f"Sampling rate (Hz): {1 / hit.interval:.10g}",
        f"Spacing: {hit.receivers[1] - hit.receivers[0]:g} m",
    ]
    lines += [
        f"Source offset = {hit.offsets[0]:g} m",
        "\t".join(f"Channel {i + 1}" for i in range(len(hit.traces))),
    ]
    rows = ["\t".join(f"{value:.5f}" for value in row) for row in hit.traces.T]
    return "\n".join(lines + rows if header else rows) + "\n"
