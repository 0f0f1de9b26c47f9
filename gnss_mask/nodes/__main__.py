"""`python -m gnss_mask.nodes NODE [--ros-args ...]`, for where there is no `ros2 run`."""

import sys

from gnss_mask.nodes.main import main

if __name__ == "__main__":
    sys.exit(main(sys.argv[1] if len(sys.argv) > 1 else "", sys.argv[1:]))
