"""A site's work: enrolment, watches, doses, files, and corrections of the record."""
