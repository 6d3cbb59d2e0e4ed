"""`pytest --drive-stress`: repeats each test with a disturbance at an instant that matters.

A test first runs as usual, while an `observer` notes what its drives do. From that, `plan` chooses
`disturbances`. For each, `search` has the test `repeated` on a `trial` bench, where a `referee`
says whether a broken rule is the script's doing. `hooks` ties this to pytest, and `summary` tells
what was tried.
"""
