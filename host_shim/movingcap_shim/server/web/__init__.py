"""HTTP: the requests of the drive's Code page, and a page of our own."""
