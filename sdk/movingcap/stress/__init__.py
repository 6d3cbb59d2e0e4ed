"""Reruns a script, disturbing it at another instant each time, and says where it breaks."""
