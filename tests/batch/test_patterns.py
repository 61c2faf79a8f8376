import pytest

from iondrift.batch.inputs import files_of


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("run [M+H]+/*.xyz", ["a.xyz", "b[M+H]+.xyz", "bM+.xyz"]),
        ("run [M+H]+/[ac].xyz", ["a.xyz"]),
        ("*[M+H]+/a.xyz", ["a.xyz"]),
        ("**/*[M+H]+.xyz", ["b[M+H]+.xyz"]),
    ],
)
def test_brackets_in_a_name_are_not_a_pattern(tmp_path, pattern, expected):
    (folder := tmp_path / "run [M+H]+").mkdir()
    for name in ("a.xyz", "b[M+H]+.xyz", "bM+.xyz"):
        (folder / name).touch()
    assert {path.name for path in files_of(tmp_path / pattern)} == set(expected)
