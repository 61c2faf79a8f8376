"""Time to a 0.5% standard error, beside other programs. Peers whose path is not given are skipped.

python benchmarks/peers.py --mobcal-mpi PATH --hpccs PATH --cosims PATH --massccs PATH
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import peer_programs
from timing import IONDRIFT, THREADS, hardware, in_process, reference, run, whole_process

import iondrift

# The peer, the command, the structure, and the settings as keyword arguments.
CASES = {
    "amifostine K0 curve, N2": (
        "mobcal_mpi",
        "mobility",
        "mobcal-mpi/AMIFOSTINE_3.mfj",
        {"field_Td": np.linspace(0, 175, 11)},
    ),
    "choline, N2": (
        "hpccs",
        "ccs",
        "structures/small/choline.xyz",
        {"temperature_K": 301, "forcefield": "mobcal-2012"},
    ),
    "ubiquitin 4+, He": (
        "cosims",
        "ccs",
        "structures/large/ubiquitin_4.xyz",
        {"gas": "He", "forcefield": "mobcal-2000"},
    ),
    "ubiquitin 4+, N2": ("massccs", "ccs", "structures/large/ubiquitin_4.xyz", {"forcefield": "mobcal-2012"}),
}


def measure(case: str, executable: Path | None) -> str:
    peer, command, structure, settings = CASES[case]
    path, compute = reference(structure), getattr(iondrift, command)
    inside = in_process(lambda seed: compute(iondrift.read(path), seed=seed, threads=THREADS, **settings))
    flags = [f"--{key.partition('_')[0]}={','.join(map(str, np.atleast_1d(value)))}" for key, value in settings.items()]
    whole, memory, result = whole_process([command, path, *flags])
    line = f"{case}: {result['ccs_A2']:.1f} Å²; {inside:.3f} s in process, {whole:.2f} s whole, {memory:.0f} MB"
    if executable:
        with tempfile.TemporaryDirectory() as folder:
            theirs = getattr(peer_programs, peer)(executable.resolve(), Path(folder))
        seconds = theirs.seconds_to_target
        line += (
            f"\n  {peer}: {theirs.ccs_A2:.1f} Å² ± {theirs.relative_error:.2%} in {theirs.seconds:.0f} s "
            f"({theirs.setup_seconds:.1f} s set-up), so {seconds:.0f} s to 0.5%: "
            f"{seconds / inside:,.0f}× in process, {seconds / whole:,.0f}× whole"
        )
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for peer, *_ in CASES.values():
        parser.add_argument(f"--{peer.replace('_', '-')}", type=Path, metavar="PATH")
    parser.add_argument("--only", default="", help="run the cases whose name contains this")
    given = vars(parser.parse_args())
    print(hardware())
    print(f"--help: {np.median([run([*IONDRIFT, '--help']).seconds for _ in range(7)]):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        first = run([*IONDRIFT, "ccs", reference("structures/small/choline.xyz")], IONDRIFT_CACHE_DIR=cache)
    print(f"first run, with compilation: {first.seconds:.1f} s, {first.peak_MB:.0f} MB")
    for case, (peer, *_) in CASES.items():
        if given["only"] in case:
            print(measure(case, given[peer]), flush=True)


if __name__ == "__main__":
    main()
