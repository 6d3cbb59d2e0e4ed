- id: movingcap-check
  name: movingcap check
  description: Find what would fail on a MovingCap drive.
  entry: movingcap check --force-exclude
  language: python
  types: [python]
  # One process sees all the files, and so can tell a script from the modules that it imports.
  require_serial: true
