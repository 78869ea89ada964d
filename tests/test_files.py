import pytest

from relay_gym import InputError, files


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.json", "old")]


def test_unwritable_paths_are_refused_and_writable_ones_left_alone(tmp_path):
    (tmp_path / "file").write_text("kept")
    for path, folder in (
        (tmp_path, False),
        (tmp_path / "file", True),
        (tmp_path / "file/x", False),
    ):
        with pytest.raises(InputError, match="Cannot write"):
            files.require_writable(path, folder=folder)
    files.require_writable(tmp_path / "new/deep/x.json")
    files.require_writable(tmp_path / "file")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("file", "kept")]
