import sys

from movingcap.lsp.server import serve

if __name__ == "__main__":
    sys.exit(serve())
