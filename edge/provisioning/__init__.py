"""Everything that a site needs before its nodes can start: logins, certificates and bundles."""
