"""Install the last commit as a user would, outside the checkout, and use it.

python tests/installed.py wheel    from a built wheel
python tests/installed.py git      from a git+file URL
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from serving import Service, until
from support import ROOT


def run(*command, status=0):
    print("$", *command, flush=True)
    ran = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    assert ran.returncode == status, ran.stdout + ran.stderr
    return ran.stdout + ran.stderr


def built_wheel():
    """Build from a clone, since setuptools would pack what an earlier build left behind."""
    run("git", "clone", "--quiet", ROOT, "source")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", "./source")
    (wheel,) = Path("dist").glob("*.whl")
    tracked = run("git", "-C", "source", "ls-files", "relreport", "dashboards", "flows", "sql")
    wanted = {f"relreport/{name.removeprefix('relreport/')}" for name in tracked.splitlines()}
    with zipfile.ZipFile(wheel) as packed:
        found = {name for name in packed.namelist() if ".dist-info/" not in name}
    assert found == wanted, f"see [tool.setuptools] in pyproject.toml for {found ^ wanted}"
    return wheel


def use(scripts):
    relreport, python = (shutil.which(name, path=scripts) for name in ("relreport", "python"))
    assert "index.html" in run(relreport, "demo")
    run(relreport, "report", "2025-09", "--language", "es", "-w", "demo-workspace")
    filing = Path("demo-workspace/reports/2025-09/report-2025-09-es.pdf")
    assert filing.read_bytes().startswith(b"%PDF")

    examples = ROOT / "examples"
    for needs_an_extra in (
        ["simulate", examples / "network", "--cluster", "local"],
        ["transfer", examples / "planning/town.dss"],
    ):
        assert "-m pip install" in run(relreport, *needs_an_extra, status=1)

    print("$ relreport open", flush=True)
    opened = Path("opened.txt").absolute()
    note = f"import sys; open({opened.as_posix()!r}, 'w').write(sys.argv[1])"
    browser = f'"{Path(python).as_posix()}" -c "{note}" %s'
    root = Path("served").absolute()
    service = Service(root, python=python, command="open", BROWSER=browser).start()
    try:
        address = until(lambda: opened.exists() and opened.read_text(encoding="utf-8"))
        assert "First visit" in service.http.get(address, follow_redirects=True).text
        until(lambda: (service.root / "inbox").is_dir())
        shutil.copy(examples / "outages.csv", service.root / "inbox")
        until(lambda: service.system().get("customers_interrupted") and service.is_idle())
        assert "<html" in service.http.get("/").text
    except AssertionError:
        print(service.log.read_text(encoding="utf-8"))
        raise
    finally:
        service.stop()


def main(origin):
    os.environ.pop("RELREPORT_WORKSPACE", None)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        package = built_wheel() if origin == "wheel" else f"git+{ROOT.absolute().as_uri()}"
        venv.create("environment", with_pip=True)
        scripts = Path("environment", "Scripts" if os.name == "nt" else "bin").absolute()
        pip = shutil.which("pip", path=scripts)
        run(pip, "install", "--constraint", ROOT / "constraints.txt", package)
        use(scripts)
        os.chdir(ROOT)
    print(f"Installed from {origin}, it runs the demo, a report, the service and the workbench.")


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    main(sys.argv[1])
