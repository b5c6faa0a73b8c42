import pytest

from hiddenpop.errors import InputError
from hiddenpop.uncertainty.checkpoint import open_checkpoint


def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    path = tmp_path / ("x" * 300) / "checkpoint.sqlite"
    with pytest.raises(InputError, match="cannot be written"), open_checkpoint(path, {}):
        pass


def test_the_folder_is_not_blamed_for_a_runs_own_error(tmp_path):
    with pytest.raises(PermissionError), open_checkpoint(tmp_path / "checkpoint.sqlite", {}):
        raise PermissionError
