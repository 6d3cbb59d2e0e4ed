"""Another name for `ustruct`, with the same functions. **Only on `v13` firmware.**"""

from ustruct import *  # noqa: F403
