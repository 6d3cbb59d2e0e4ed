"""Another name for `binascii`, with the same functions. **Only on `v13` firmware.**"""

from binascii import *  # noqa: F403
