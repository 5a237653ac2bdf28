"""Builds the C# solver into the package. All else about the package is in pyproject.toml."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # Before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent
PROJECT = ROOT / "src" / "Costate.Cli"
SDK = "the .NET 10 SDK, from https://dotnet.microsoft.com/download"


def version() -> str:
    if not PROJECT.is_dir():
        sys.exit("costate builds only inside a clone of its repository; there, run 'pip install ./python'")
    return ElementTree.parse(ROOT / "Directory.Build.props").findtext(".//Version", "")


def publish(target: Path, *options: str) -> bool:
    """Compiles the tool into an empty folder, and leaves nothing in the clone."""
    dotnet = shutil.which("dotnet") or shutil.which("dotnet", path=os.environ.get("DOTNET_ROOT", ""))
    if dotnet is None:
        sys.exit(f"Building costate needs {SDK}. Install it and put 'dotnet' on PATH, or install a built wheel.")
    shutil.rmtree(target, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix="costate-build-") as artifacts:
        command = [dotnet, "publish", str(PROJECT), "--output", str(target), "--artifacts-path", artifacts]
        # A later SDK brings new analysers, whose advice must not stop an installation.
        common = ["--disable-build-servers", "-p:DebugType=none", "-p:RunAnalyzers=false", "-p:TreatWarningsAsErrors=false"]
        return subprocess.run([*command, *common, *options]).returncode == 0


def build_solver(target: Path) -> None:
    """Bundles the .NET runtime if NuGet has it for this platform; otherwise the solver uses the one that is installed."""
    if os.environ.get("COSTATE_BUNDLE_RUNTIME") != "0":
        if publish(target, "--use-current-runtime", "-p:SelfContained=true"):
            # This optional tracer links to a library that few systems have, which tools that repair wheels refuse.
            (target / "libcoreclrtraceptprovider.so").unlink(missing_ok=True)
            return
        print("warning: the .NET runtime could not be bundled, so this build needs it installed", file=sys.stderr)
    if not publish(target, "-p:PublishReadyToRun=false"):
        sys.exit(f"The solver did not compile; see above. Building costate needs {SDK}, and access to NuGet.")


class BuildWithSolver(build_py):
    def run(self) -> None:
        super().run()
        target = Path("src" if self.editable_mode else self.build_lib).resolve() / "costate" / "_solver"
        build_solver(target)
        shutil.copy(ROOT / "LICENSE", target)


class NativeDistribution(Distribution):
    """The package holds machine code, so it belongs to one platform."""

    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    """The solver does not link to Python, so one wheel serves every version of it."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(version=version(), distclass=NativeDistribution, cmdclass={"build_py": BuildWithSolver, "bdist_wheel": WheelForAnyPython})
