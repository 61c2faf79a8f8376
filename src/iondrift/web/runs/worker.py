"""The process of one run. It runs the command that the page shows, and keeps what that prints."""

import contextlib
import sys
from pathlib import Path
from typing import Any

from iondrift import cli
from iondrift.batch.jobs import ION_WATCHER
from iondrift.cli.running import BAD_INPUT, SPELLING
from iondrift.core.errors import InputError
from iondrift.web.runs.store import DONE, FAILED, KeptRun


def _keep_view(run: KeptRun, ion: Any) -> None:
    from iondrift.web.runs.picture import save_picture

    with contextlib.suppress(InputError):
        if (report := run.report()) and len({result["name"] for result in report["results"]}) == 1:
            save_picture(ion, report["results"][0], run.view_path)


def main() -> None:
    run = KeptRun.load(Path(sys.argv[1]))
    first_ion: list[Any] = []
    ION_WATCHER.set(lambda ion: None if first_ion else first_ion.append(ion))
    SPELLING.set(str)  # the page respells the settings as its labels, and a download as flags
    sys.argv[1:] = [*run.words, "--json"]
    printed = run.report_path.with_suffix(".part")
    status: object = 0
    with printed.open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        try:
            cli.main()
        except SystemExit as ending:
            status = ending.code
    if printed.stat().st_size:
        printed.replace(run.report_path)
    printed.unlink(missing_ok=True)
    try:
        if first_ion:
            _keep_view(run, first_ion[0])
    finally:
        run.end(FAILED if status == BAD_INPUT else DONE)


if __name__ == "__main__":
    main()
