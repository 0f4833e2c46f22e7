import pytest

from pipelines.benchmarks import against


def test_a_checkout_finds_the_same_as_itself():
    (row,) = against.main([str(against.HERE), "--match", "online", "--repeats", "1"])
    assert row["found"] == row["other_found"] > 0


def test_a_folder_without_the_package_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        against.main([str(tmp_path)])
    assert "holds no kofdp" in capsys.readouterr().err
