"""The virtual drive's ports: one simulator in real time, behind the drive's own interfaces."""
