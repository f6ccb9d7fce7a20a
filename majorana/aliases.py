"""Short names for types that many signatures share."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[int, int, Any], None]  # (finished parts, all parts, an amount of work)
