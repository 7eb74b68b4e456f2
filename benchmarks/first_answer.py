"""The time of a whole process, with an empty and a filled cache of kernels, against a release."""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile

EXAMPLE = """
import netrel as nr
net = nr.Network()
net.add_supply("plant", 120, mttf_hours=1960, mttr_hours=40, name="unit")
for ends, megawatts in [(("plant", "hub"), 100), (("hub", "town"), 80), (("plant", "town"), 60)]:
    net.add_link(*ends, megawatts, failures_per_year=0.5, repair_hours=12)
net.add_demand("town", 70)
print(nr.reliability(net).unreliability, nr.frequency(net).per_year)
print(nr.cut_sets(net), nr.importance(net))
"""
# The arguments of Python, the run of the release that is the baseline, and the target.
CASES = {
    "bridge": (["-m", "netrel", "reliability", "bridge"], "warm", 3),
    "example": (["-c", EXAMPLE], "warm", 3),
    "report": (["-m", "netrel", "report", "rbts", "-o", "report.html"], "cold", 2),
}
WARM_RUNS = 5


def cpu_seconds(command, folder):
    """Run a command with its cache in `folder`. Bytecode is kept, as in an installed package."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if command[0] != sys.executable:  # the release must not find this checkout
        environment.pop("PYTHONPATH", None)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def cold_and_warm(python, arguments):
    with tempfile.TemporaryDirectory() as folder:
        cpu_seconds([python, "-m", "compileall", "-q", package_of(python, folder)], folder)
        cold, *warm = (cpu_seconds([python, *arguments], folder) for _ in range(1 + WARM_RUNS))
    return {"cold": cold, "warm": statistics.median(warm)}


def package_of(python, folder):
    program = "import netrel; print(netrel.__path__[0], end='')"
    return subprocess.check_output([python, "-c", program], cwd=folder, text=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--release-python", default=os.environ.get("RELEASE_PYTHON"), metavar="PATH"
    )
    parser.add_argument("--only", choices=CASES)
    options, is_met = parser.parse_args(), True
    for name in [options.only] if options.only else CASES:
        arguments, baseline, target = CASES[name]
        ours = cold_and_warm(sys.executable, arguments)
        print(f"{name}: cold {ours['cold']:.2f} s, warm {ours['warm']:.2f} s")
        if options.release_python:
            old = cold_and_warm(options.release_python, arguments)
            speedup = old[baseline] / max(ours.values())
            print(f"  the release: cold {old['cold']:.2f} s, warm {old['warm']:.2f} s")
            print(f"  {speedup:.2f} times the {baseline} release; the target is {target}")
            is_met &= speedup >= target
        if name == "example":  # `importance` returns a DataFrame
            least = cold_and_warm(sys.executable, ["-c", "import pandas"])["warm"]
            print(f"  a process that only imports pandas: {least:.2f} s")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
