"""`probe --profile`: measures a drive, and leaves it as it was found.

`plan` only looks, and says what would be done. `measuring` runs the experiments, which are grouped
by what they touch: `ports`, `objects`, `scripts` and `motion`. `belongings` puts everything back.

An experiment gives an answer only if it has seen one of the readings that it knows. Anything else
is `Unknown`, with the reason.
"""
