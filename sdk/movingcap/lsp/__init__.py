"""The language server.

`server` ties the protocol to the parts. Findings and repairs come from the checker, which `jobs`
calls in the processes of `worker`, so that no script can hold up the server. `reviews` decides when
that happens. Hovers, completion and hints need no check: they work on `reading`'s view of the
tokens, which is there also for half-typed code.
"""
