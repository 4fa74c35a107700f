"""Every Python process of the tests under Wine imports this as it starts.

Wine loses about one in a thousand of the signals that wake an event loop, also with no library
loaded, and Zarr then waits for ever. So the loop looks for new work twenty times a second.
"""

from asyncio.windows_events import IocpProactor
from typing import Any

_LONGEST_SLEEP = 0.05
_select = IocpProactor.select


def _select_briefly(self: IocpProactor, timeout: float | None = None) -> Any:
    return _select(self, _LONGEST_SLEEP if timeout is None else min(timeout, _LONGEST_SLEEP))


IocpProactor.select = _select_briefly
