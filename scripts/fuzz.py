"""Fuzz the parsers, guided by coverage: python scripts/fuzz.py FOLDER [SECONDS]

It needs atheris and the "test" extra. FOLDER keeps the inputs that reach new code, and
FOLDER/failures the first input of each kind of failure. An input's first byte chooses its parser.
"""

import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
with atheris.instrument_imports(include=["lastlook.formats", "lastlook.instruments"]):
    from tests import corpus

if __name__ == "__main__":
    folder, inputs = Path(sys.argv[1]), list(corpus.corpus().values())
    for name in ("inputs", "failures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number, (_, data) in enumerate(inputs):
        (folder / "inputs" / f"seed-{number}").write_bytes(bytes([number]) + data)
    path = corpus.prepare(Path(tempfile.mkdtemp()))
    warnings.simplefilter("error")

    def one(data: bytes) -> None:
        try:
            corpus.survives(inputs[sum(data[:1]) % len(inputs)][0], data[1:], path)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "site-packages" not in frame.filename][-1]
            name = f"{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}"
            if not (found := folder / "failures" / name).exists():
                found.write_bytes(data)

    seconds = sys.argv[2] if len(sys.argv) > 2 else "600"
    options = f"-max_total_time={seconds}", "-timeout=10", "-max_len=6000", "-rss_limit_mb=2000"
    atheris.Setup([sys.argv[0], f"{folder}/inputs", f"-artifact_prefix={folder}/", *options], one)
    atheris.Fuzz()
