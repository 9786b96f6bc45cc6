"""How the owner of an account proves who they are, apart from its token."""
