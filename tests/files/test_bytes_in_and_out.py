import io
import os

import pytest

from symunc.errors import SymuncError
from symunc.files.decoding import MAX_FILE_BYTES, read_text
from symunc.files.output import write_text


def test_western_windows_text_is_recognised():
    text = "Größe: 5 µm ± 2 ‰ à 20 °C\n"
    assert read_text(io.BytesIO(text.encode("cp1252"))) == text


@pytest.mark.parametrize(("text", "encoding"), [("масса", "cp1251"), ("10 ± 1", "cp850"), ("質量", "cp932")])
def test_another_code_page_has_to_be_named(text, encoding):
    saved = f"x\n{text}".encode(encoding)
    with pytest.raises(SymuncError, match=r"line 2.*encoding"):
        read_text(io.BytesIO(saved))
    assert read_text(io.BytesIO(saved), encoding=encoding) == f"x\n{text}"


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0", "Office"),
        (b"ab\0\0\1cd", "not a text"),
        (b"\xc2\xb1 \xb5", "UTF-8"),
    ],
)
def test_what_is_not_text(saved, words):
    with pytest.raises(SymuncError, match=words):
        read_text(io.BytesIO(saved))


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, words in (
        ("large.csv", "larger than 100 MB"),
        ("larg.csv", "Did you mean 'large.csv'"),
        ("", "Cannot"),
    ):
        with pytest.raises(SymuncError, match=words):
            read_text(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.md"
    write_text(path, "old ±")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(SymuncError, match="No space"):
        write_text(path, "new")
    assert (path.read_text("utf-8"), list(tmp_path.iterdir())) == ("old ±", [path])


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_writing_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "report.md", tmp_path / "latest.md"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_text(link, "new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_writing_into_a_missing_folder(tmp_path):
    with pytest.raises(SymuncError, match="folder does not exist"):
        write_text(tmp_path / "nowhere" / "report.md", "")
