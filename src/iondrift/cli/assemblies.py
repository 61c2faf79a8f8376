"""--assembly list"""

import json
from pathlib import Path

import iondrift
from iondrift.core.errors import InputError
from iondrift.core.progress import printable


def show_assemblies(paths: list[Path], *, as_json: bool) -> None:
    if not paths:
        raise InputError("--assembly list needs a PDB or mmCIF file. Name one.")
    found = {str(path): iondrift.assemblies(path) for path in paths}
    if as_json:
        print(
            json.dumps({"assemblies": [{"file": path} | one for path, own in found.items() for one in own]}, indent=2)
        )
        return
    for path, own in found.items():
        print(printable(f"{path} defines {len(own) or 'no'} assembl{'y' if len(own) < 2 else 'ies'}."))
        for one in own:
            facts = f"{one['stoichiometry']} from chain(s) {', '.join(one['chains'])}; {one['sequence_mass_Da']:,} Da"
            listed = "; the same as the file's coordinates" if one["is_as_listed"] else ""
            print(printable(f"  --assembly {one['assembly']}: {facts}{listed}"))
