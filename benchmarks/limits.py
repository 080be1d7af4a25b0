"""Time how input beyond each limit is refused, with 1 GB of memory: python -m benchmarks.limits"""

import math
import struct
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

from tests import hammer, makers, samples
from tests.decays import decay, usf, usf_block

CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from lastlook.cli.app import main
main()
"""


def cases():
    """Yield the name of each limit, and the content of a file that exceeds it."""
    head, row, *_ = samples.syscal().splitlines(keepends=True)
    yield "200 MB", b"0" * 200_000_001
    yield "100,000 characters in a line", b"x" * 199_000_000
    yield "lines", b"1\n" * 90_000_000
    yield "readings, announced", samples.unified().replace("\n12\n", "\n2000000\n")
    yield "readings, Syscal text", head + row * 1_000_001
    yield "readings, 190 MB of text", head + row.replace("L1", "L" * 90) * 1_000_001
    yield "readings, OhmPi", makers.ohmpi() + makers.ohmpi().splitlines(True)[1] * 1_000_000
    yield "readings, ARES", makers.ares() + makers.ares().splitlines(True)[-1] * 1_000_000
    yield "readings, GeoTest", makers.lippmann() + makers.lippmann().splitlines(True)[-1] * 10**6
    yield "readings, R2", makers.r2().partition("\n")[2] * 84_000
    yield "electrodes, announced", samples.unified().replace("8#", "900000000#")
    yield "electrodes, by number", makers.ohmpi().replace(",1,2,3,4,", ",1,2,3,900000000,")
    rows = (f",DD,{i},{i + 1},{i + 2},{i + 3},9,0,0,0,-1,1,1,L,\n" for i in range(5001))
    yield "electrodes, by position", head + "".join(rows)
    yield "soundings", usf(*[usf_block(decay(), f"S{i}") for i in range(10_001)])
    points = "".join(f"{2 + i},0.5,100\n" for i in range(1001))
    yield "readings of a sounding", f"AB/2,MN/2,rho_a\n{points}"
    record = bytearray(hammer.seg2(hammer.pairs(hammer.CHANIA, (2.4,))[0]))
    struct.pack_into("<I", record, struct.unpack_from("<I", record, 32)[0] + 8, 2**31)
    yield "samples", bytes(record)
    yield (
        "channels",
        "Sampling rate: 1000 Hz\n"
        + "".join(
            " ".join(f"{math.sin(i + j):.3f}" for j in range(501)) + "\n" for i in range(300)
        ),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "big"
        for name, content in chain([("start-up alone: an empty file", "")], cases()):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            started = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-c", CAPPED, "check", path],
                capture_output=True,
                text=True,
            )
            words = " ".join(done.stderr.split()).partition("big")[2][:80]
            print(f"{name:30}{time.perf_counter() - started:5.1f} s  exit {done.returncode}{words}")
