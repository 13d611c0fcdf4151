"""The `crowdlight` command."""
