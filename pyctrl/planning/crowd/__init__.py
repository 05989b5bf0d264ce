"""Planning with the ranked hypotheses of many teachers."""
