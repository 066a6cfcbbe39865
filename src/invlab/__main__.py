import sys

from invlab.cli import main

sys.exit(main())
