"""The `motion-zoo` command. Each command imports only what it needs."""

import functools

say = functools.partial(print, flush=True)
