"""Makes a project of a folder of loose scripts, and changes none of them.

`survey` tells the files apart, `guessing` finds each script's model and firmware, `project_file`
writes that down, and `adopting` does these in turn. Nothing here runs any of the user's files.
"""
