"""The verifier's three questions, for any plan."""
