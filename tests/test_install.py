"""The package works as users get it: in an empty environment, away from the checkout."""

import json
import shutil
import subprocess
import sys
import urllib.request

import pytest

from tests.support import ROOT, linux_only


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_fits_and_reports(source, tmp_path):
    uv = shutil.which("uv", path=ROOT / ".tools/bin") or "uv"

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(uv, "build", "--python", sys.executable, "--out-dir", "dist", ROOT)
        (package,) = tmp_path.glob("dist/*.whl")
    run(uv, "venv", "--python", sys.executable, "env")
    run(uv, "pip", "install", "--python", "env", package)
    found = json.loads(
        run("env/bin/zoo", "fit", "mice_nrvd", "--json", "--seed", "1", "--report", "r.html")
    )
    # Xu, Tang and Sun's Table 6.
    assert found["parameters"]["system_rate"]["estimate"] == pytest.approx(1.31e-3, rel=0.025)
    assert "B10 life" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert list(tmp_path.glob("env/lib/*/site-packages/zoo/py.typed"))
    serve = ["env/bin/zoo", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
            assert b"Drop a file" in fetch(address).read()
            assert fetch(address + "static/page.js").status == 200
        finally:
            server.terminate()
