import pytest

from campaigns import Lab
from ibm_stand_in import StandIn
from qbrink.devices.jobs.client_process import end_client_process


@pytest.fixture(scope="module")
def _server(tmp_path_factory):
    server = StandIn()
    with pytest.MonkeyPatch.context() as patch:
        # No saved account of the machine's is within reach.
        home = {"HOME": str(tmp_path_factory.mktemp("home"))}
        for name, value in (server.environment | home).items():
            patch.setenv(name, value)
        yield server
    end_client_process()
    server.close()


@pytest.fixture
def lab(_server, tmp_path):
    return Lab(_server, tmp_path)
