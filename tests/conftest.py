import re
import shlex

import pytest

from zoo.fronts.cli.app import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stopped.value.code == code, err
        # A message that lost its options on the way would show them as Python.
        assert not re.search(
            r"(?<![-\w(=,])(model|method|columns|lifetime|link|known|prior)=[\"{]", err
        )
        return err if code else out

    return run
