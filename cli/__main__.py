"""Let `python -m shiftcube.cli` run the command."""

from .app import main

main()
