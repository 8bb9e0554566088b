from pathlib import Path

import pytest

from gridenv import files
from gridenv.errors import InputError


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (4, "old")])
def test_a_file_that_is_open_on_windows_is_waited_for(tmp_path, monkeypatch, refusals, content):
    monkeypatch.setattr(files, "_MOVE_RETRIES", 3)
    monkeypatch.setattr(files, "_RETRY_SECONDS", 0)
    errors = [PermissionError(13, "Access is denied")] * refusals
    replace = Path.replace

    def refuse_at_first(source, target):
        if errors:
            raise errors.pop()
        replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    (tmp_path / "file").write_text("old")
    if content == "old":
        with pytest.raises(InputError, match="Access is denied"):
            files.replace(tmp_path / "file", "new")
    else:
        files.replace(tmp_path / "file", "new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"file": content}
