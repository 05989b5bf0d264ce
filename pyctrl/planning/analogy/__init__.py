"""Does a relation with a pair that it was not shown with."""
