"""`python -m gnss_mask` is the `gnss-mask` command."""

import sys

from gnss_mask.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
