name: Test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # The SDK is on no package index. Installing it by name could fetch a stranger's package.
      - name: Install the MovingCap SDK
        shell: bash
        env:
          SDK_URL: ${{ vars.MOVINGCAP_SDK_URL }}
        run: |
          wheels=(vendor/movingcap_sdk-*.whl)
          if [ "${#wheels[@]}" = 1 ] && [ -f "${wheels[0]}" ]; then
            python -m pip install "./${wheels[0]}"
          elif [[ "$SDK_URL" == *://* ]]; then
            python -m pip install "movingcap-sdk @ $SDK_URL"
          else
            echo "::error::Commit one SDK wheel in vendor/, or set the repository variable MOVINGCAP_SDK_URL to its URL."
            exit 1
          fi
      - run: movingcap check --format github
      - run: pytest
      - run: movingcap stress
