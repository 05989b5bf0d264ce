"""Models and problems in the languages of other planners."""
