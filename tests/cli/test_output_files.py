import os
import stat
import sys
import threading
from pathlib import Path

import pytest

import jaxmask as jm
from jaxmask._files import check_writable, write_atomically

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses the links, pipes and devices of Linux")


def test_links_and_permissions_stay(tmp_path):
    target, link = tmp_path / "private", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    os.utime(target, (0, 0))
    link.symlink_to("private")
    with target.open() as reader:
        write_atomically(link, b"new")
        assert reader.read() == "old"  # so the file was replaced whole
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mtime > 0
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    (tmp_path / "second name").hardlink_to(target)
    write_atomically(target, b"newer")
    assert (tmp_path / "second name").read_text() == "newer" and len(list(tmp_path.iterdir())) == 3


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can give a file away")
def test_the_owner_stays(tmp_path):
    (path := tmp_path / "theirs").touch()
    os.chown(path, 1234, 5678)
    write_atomically(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


def test_a_link_to_a_new_file_makes_it_as_any_program_would(tmp_path):
    (tmp_path / "link").symlink_to("new")
    (tmp_path / "plain").touch()
    check_writable(tmp_path / "link")
    write_atomically(tmp_path / "link", b"x")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_named_pipe_gets_the_content(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    check_writable(pipe)  # with no reader yet
    read = []
    (reader := threading.Thread(target=lambda: read.append(pipe.read_bytes()))).start()
    write_atomically(pipe, b"content")
    reader.join()
    assert read == [b"content"] and pipe.is_fifo()


def test_an_open_descriptor_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before ")
    with log.open("a") as file:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{file.fileno()}")
        check_writable(tmp_path / "stdout")
        write_atomically(tmp_path / "stdout", b"during ")
        file.write("after")
    assert log.read_text() == "before during after"
    with log.open() as file, pytest.raises(jm.DataError, match="cannot be written"):
        check_writable(Path(f"/dev/fd/{file.fileno()}"))


@pytest.mark.parametrize("name", [".", "absent/x", "file/x", "loop", "dangling", "x" * 300], ids=lambda name: name[:9])
def test_a_path_that_cannot_be_written_is_found_beforehand(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "dangling").symlink_to("absent/x")
    for attempt in (check_writable, lambda path: write_atomically(path, b"x")):
        with pytest.raises(jm.DataError, match="cannot be written"):
            attempt(tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 3
