"""Train the descriptor model that ships, and time it on 10,000 molecules."""

import argparse
import csv
import tempfile
from pathlib import Path

from timing import IONDRIFT, hardware, reference, run

import iondrift
from iondrift.descriptors.model import SHIPPED

CITATION = "The measurements collected by Ross, Cho & Xu, Anal. Chem. 2020, 92, 4548"


def train() -> None:
    model = iondrift.train(reference("measured/ccs_smiles.csv"), citations=[CITATION])
    model.save(SHIPPED)
    print(model.facts, f"{SHIPPED.stat().st_size / 1e6:.1f} MB")


def speed() -> None:
    with reference("measured/ccs_smiles.csv").open(encoding="utf-8") as file:
        known = dict.fromkeys(row["smiles"] for row in csv.DictReader(file))
    with tempfile.TemporaryDirectory() as folder:
        molecules = [prefix + smiles for prefix in ("", "O.", "N.") for smiles in known][:10_000]  # none repeats
        Path(folder, "library.smi").write_text("\n".join(molecules))
        seconds = run([*IONDRIFT, "predict", "library.smi", "--adduct=[M+H]+", "-o", "out.csv"], Path(folder)).seconds
    print(f"{hardware()}: {len(molecules):,} molecules in {seconds:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["train", "speed"])
    {"train": train, "speed": speed}[parser.parse_args().part]()
