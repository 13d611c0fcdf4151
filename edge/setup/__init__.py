"""`crowdlight setup`: a page on which an installer makes a whole site, and edits no file."""
