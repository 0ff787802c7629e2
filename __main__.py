"""Let `python -m shiftcube` run the command."""

from .cli.app import main

main()
