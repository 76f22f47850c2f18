"""`stls verify`. The files are read as for a solve; all else is the client's checker."""

import argparse

from stls_cli.exits import CommandError, Exit
from stls_cli.inputs import read_result
from stls_cli.solving import read_submission, request_of
from stls_cli.terminal import show
from stls_client import CertificateError, verify


def run_verify(arguments: argparse.Namespace) -> Exit:
    if "objective" not in (result := read_result(arguments.result)):
        raise CommandError(
            f"{arguments.result} is not a whole result in JSON. It comes last, after the problem's "
            "files; save one with `stls solve ... --set include=certificate --out x.json`"
        )
    problem = read_submission(arguments.kind, *request_of(arguments)).problem
    try:
        proved = verify(result=result, **vars(problem))
    except CertificateError as error:
        raise CommandError(f"the certificate is rejected: {error}", code=Exit.FAILED) from None
    gap = 1 - proved.lower_bound / proved.objective if proved.lower_bound > 0 else 1.0
    show(
        f"Verified in {proved.steps:,} steps, for {proved.form} = {proved.value!r}.",
        f"No x has an objective below {proved.lower_bound!r}.",
        f"The result's x has at most {proved.objective!r} (gap {gap:.1e}).",
    )
    return Exit.OK
