"""How a kernel gets its machine code: the cache, the wait, and running without it."""
