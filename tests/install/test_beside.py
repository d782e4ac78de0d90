import sys

import pytest

from tests.install.beside import output, swept, write_project

PACK = """
import pathlib, pickle
from cholla.workers.shipping import pack
pathlib.Path("elsewhere/own.pickle").write_bytes(pickle.dumps(pack("own.py:Own")))
"""

UNPACK = """
import cholla, pathlib, pickle
from cholla.workers.shipping import unpacked
with unpacked(pickle.loads(pathlib.Path("own.pickle").read_bytes())) as protocol:
    print(cholla.run("path:n=4", protocol=protocol).verdict)
"""


@pytest.mark.slow
@pytest.mark.parametrize("with_init", [True, False])
def test_a_users_packages_may_have_the_names_of_our_folders(tmp_path, with_init):
    write_project(tmp_path, with_init)
    # Without -P, so that the user's packages come first on the path.
    assert swept(sys.executable, "-m", "cholla", cwd=tmp_path) == 4
    # A Dask worker has none of the user's files.
    (tmp_path / "elsewhere").mkdir()
    output(sys.executable, "-c", PACK, cwd=tmp_path)
    assert output(sys.executable, "-c", UNPACK, cwd=tmp_path / "elsewhere") == "stabilized\n"
