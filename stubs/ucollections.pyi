"""Another name for `collections`. **Not on `base` firmware.**"""

from collections import *  # noqa: F403
