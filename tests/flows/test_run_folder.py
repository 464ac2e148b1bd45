import subprocess
import sys

import pytest

from coppertune.errors import InputError
from coppertune.flows.run_folder import MARKER, claim

OUTPUTS = ("board.gds", "fab")
HOLDER = """
import sys
from coppertune.flows.run_folder import claim
with claim(sys.argv[1], identity="a", outputs=["board.gds"]) as folder:
    (folder / "board.gds").write_text("a")
    print("held", flush=True)
    sys.stdin.read()
"""


def run(folder, identity, outputs=OUTPUTS):
    with claim(folder, identity=identity, outputs=outputs) as path:
        (path / outputs[0]).write_text(identity)


def test_the_same_design_resumes_and_another_is_refused(tmp_path):
    folder = tmp_path / "new" / "é x"
    run(folder, "a")
    run(folder, "a")
    with pytest.raises(InputError, match="another design"):
        run(folder, "b")
    assert (folder / "board.gds").read_text() == "a"


def test_a_run_that_wrote_nothing_leaves_the_folder_free(tmp_path):
    with pytest.raises(ZeroDivisionError), claim(tmp_path, identity="a", outputs=OUTPUTS):
        (tmp_path / "fab").mkdir()
        raise ZeroDivisionError
    run(tmp_path, "b")


@pytest.mark.parametrize("name", ["board.gds", "fab/mine.txt"])
def test_the_users_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=f"already holds {name.split('/')[0]}"):
        run(tmp_path, "a")
    assert set(tmp_path.rglob("*")) == before


def test_other_files_may_share_the_folder_and_stay_the_users(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    run(tmp_path, "a")
    with pytest.raises(InputError, match=r"already holds notes\.txt"):
        run(tmp_path, "a", ("notes.txt",))
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "cause"), [('{"format": 2, "new": 1}', "Upgrade"), ('{"form', "damaged")]
)
def test_a_marker_that_cannot_be_read_is_not_replaced(tmp_path, text, cause):
    (tmp_path / MARKER).write_text(text)
    with pytest.raises(InputError, match=cause):
        run(tmp_path, "a")
    assert (tmp_path / MARKER).read_text() == text


def test_a_file_cannot_be_the_folder(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="a file stands where a folder is needed"):
        run(tmp_path / "a", "a")


def test_a_live_run_blocks_and_a_killed_one_does_not(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(InputError, match="Another run"):
            run(tmp_path, "a")
        holder.kill()
    run(tmp_path, "a")
