"""Requests with time-outs and retries, and the cache of what they fetch."""
