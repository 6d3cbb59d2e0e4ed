"""Where the checker keeps files between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """It may not exist yet. Raises RuntimeError for a user without a home."""
    name = os.environ.get("MOVINGCAP_CACHE_DIR") or platformdirs.user_cache_dir("movingcap", False)
    return Path(name).resolve()
