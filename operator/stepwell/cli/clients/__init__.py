"""The two ways to reach instances, behind one protocol: the API server, or Stepwell's own REST routes."""
