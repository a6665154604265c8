import sys

from imunet.cli import main

sys.exit(main())
