"""The study team: their accounts, and what each may see and do."""
