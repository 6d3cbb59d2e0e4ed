"""The judges. Each reads the story of a run, most of them beside an undisturbed one."""
