"""One class for each mode of operation. A mode acts only while operation is enabled."""
