import json
from types import SimpleNamespace

import pytest

from lastlook.cli.app import run


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs lastlook in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        strict = {"parse_constant": lambda word: pytest.fail(f"{word} is not JSON")}
        document = json.loads(out, **strict) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=document)

    return command
