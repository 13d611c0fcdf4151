"""The `crowdlight-sim` command."""
