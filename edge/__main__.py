"""`python -m edge` is `crowdlight`."""

from edge.cli.main import main

main()
