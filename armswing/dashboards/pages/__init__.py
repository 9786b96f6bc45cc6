"""The built-in pages, behind the accounts and roles of the trial."""
