"""What the extension calls, as `python -m movingcap.vscode WORD ...`. It is not for users.

hello                     which Python this is, and which format it speaks
choices FOLDER            what a new project there can be made of
project PATH              the project of a file or folder
address TEXT              the drive at an address that the user has typed
supervise MODULE ARGS...  as `python -m MODULE`, but the end of standard input is a Ctrl-C

Each question is answered with one JSON object. If that has `error`, it is a message for the user.
"""

import json
import sys
from pathlib import Path
from typing import Any

from movingcap_shim.errors import MovingCapError

FORMAT = 1
"""Of all that the extension reads. It is installed once, and each project may have its own SDK."""


def answer(question: list[str]) -> dict[str, Any]:
    if question == ["hello"]:
        return {"format": FORMAT, "python": sys.executable}
    from movingcap.vscode import answers

    match question:
        case ["choices", folder]:
            return answers.choices(Path(folder))
        case ["project", path]:
            return answers.project(Path(path))
        case ["address", text]:
            return answers.address(text)
    sys.exit(__doc__)


def main(words: list[str]) -> None:
    match words:
        case ["supervise", module, *arguments]:
            from movingcap.vscode.supervising import supervise

            supervise(module, arguments)
        case _:
            try:
                print(json.dumps(answer(words)))
            except MovingCapError as error:
                print(json.dumps({"error": str(error)}))


if __name__ == "__main__":
    main(sys.argv[1:])
