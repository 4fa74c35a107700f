"""ImageJ itself, from Debian's libij-java, for the tests and the benchmarks."""

import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import tifffile

JAR = Path("/usr/share/java/ij.jar")
IS_INSTALLED = JAR.exists() and shutil.which("javac") is not None


def command(program, *arguments):
    source = Path(__file__).with_name(f"{program}.java")
    return ["java", "-Djava.awt.headless=true", "-cp", JAR, source, *arguments]


@contextmanager
def running():
    """Gives ``run(image, name, *numbers)``, which returns the result and ImageJ's own seconds."""
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "source.tif"), Path(folder, "result.tif")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command("Filter", source, result), **pipes) as java:

            def run(image, name, *numbers):
                tifffile.imwrite(source, image, imagej=True)
                print(name, *map(float, numbers), file=java.stdin, flush=True)
                seconds = float(java.stdout.readline())
                return tifffile.imread(result), seconds

            yield run
