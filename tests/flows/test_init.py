import pytest

import coppertune
from coppertune.spec import load_spec


def test_the_starter_loads_and_is_never_overwritten(tmp_path):
    path = coppertune.init(tmp_path / "new" / "spec.toml", kind="ngd")
    with pytest.raises(coppertune.InputError, match="exists"):
        coppertune.init(path)
    assert load_spec(path).response.kind == "ngd"
