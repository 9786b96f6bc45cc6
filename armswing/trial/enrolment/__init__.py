"""How someone joins the study: their watches, one by one or from a list, and their arm."""
