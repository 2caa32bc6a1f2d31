"""Our feed and its feeders' as one network, and whether a changed feed can be run."""
