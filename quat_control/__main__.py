import sys

from quat_control.cli import main

sys.exit(main())
