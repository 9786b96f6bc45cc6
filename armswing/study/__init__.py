"""Who and what a study is: its settings, participants, accounts and audit trail."""
