"""RefGo, the text protocol on TCP port 10001."""
