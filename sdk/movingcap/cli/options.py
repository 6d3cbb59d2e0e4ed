"""Options that several commands share. Each is None unless given, so the project file can speak."""

from pathlib import Path

import click

from movingcap.project.settings import LANGUAGES
from movingcap_shim.device.firmware import FIRMWARES
from movingcap_shim.device.models import MODELS

model_option = click.option(
    "--model",
    type=click.Choice(list(MODELS), case_sensitive=False),
    help="The drive model.  [default: the project's, else mc349]",
)
firmware_option = click.option(
    "--firmware",
    type=click.Choice(list(FIRMWARES), case_sensitive=False),
    help="The interpreter's feature set.  [default: the project's, else base]",
)
profile_option = click.option(
    "--profile",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Behave as the drive that `probe` has measured.  [default: the project's]",
)
language_option = click.option(
    "--language",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    help="Of the editor's hover texts.  [default: the project's, else en]",
)
allow_outgoing_option = click.option(
    "--allow-outgoing", is_flag=True, help="Let the script's real sockets reach beyond this PC."
)
