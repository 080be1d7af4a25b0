import pytest

from lastlook.acquisition.background_check import BackgroundCheck
from tests.job import damage


@pytest.fixture(scope="session")
def full_jobs(tmp_path_factory):
    """The same job in each format. The current format's has its traffic log beside it."""
    folder = tmp_path_factory.mktemp("jobs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LASTLOOK_HOME", str(folder))
        for name in ("start", "request"):
            patch.setattr(BackgroundCheck, name, lambda *_: None)
        damage.make_job(made := folder / "made.job")
    return {5: made} | {v: damage.as_format(made, folder / f"{v}.job", v) for v in range(1, 5)}
